package container

import (
	"bytes"
	"encoding/binary"
	"strconv"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Go's libraries for cpio read only the forms "newc" and "crc", take a damaged number
// for 0, and cannot tell a cut from the end. So the headers are read here.

const (
	cpioTrailer       = "TRAILER!!!"
	cpioLongestHeader = 110
	cpioLongestName   = 4096
	// cpioStripped is rpm's own form, which leaves names and sizes to the package's header.
	cpioStripped = "07070X"

	fileTypeMask, regularFile = 0o170000, 0o100000
)

// A cpioHeader is what the four forms have in common.
type cpioHeader struct {
	size, align           int64 // of the header; of what follows its name, and its data
	mode, links           int64
	nameSize, dataSize    int64
	sum                   uint32
	summed, short, broken bool
}

func parseCPIO(data []byte) (h cpioHeader) {
	c := cursor.New(data, parse.LittleEndian)
	number := func(width uint64, base int) int64 {
		n, err := strconv.ParseUint(string(c.Bytes(width)), base, 63)
		h.broken = h.broken || err != nil
		return int64(n)
	}
	switch magic := string(data[:min(len(data), 6)]); {
	case magic == "070701" || magic == "070702": // newc and crc
		var fields [13]int64
		c.Skip(6)
		for i := range fields {
			fields[i] = number(8, 16)
		}
		h.mode, h.links, h.dataSize, h.nameSize, h.sum = fields[1], fields[4], fields[6], fields[11], uint32(fields[12])
		h.align, h.summed = 4, magic == "070702"
	case magic == "070707": // odc
		var fields [11]int64
		for i, width := range [len(fields)]uint64{6, 6, 6, 6, 6, 6, 6, 6, 11, 6, 11} {
			fields[i] = number(width, 8)
		}
		h.mode, h.links, h.nameSize, h.dataSize, h.align = fields[3], fields[6], fields[9], fields[10], 1
	case bytes.HasPrefix(data, []byte("\x71\xc7")), bytes.HasPrefix(data, []byte("\xc7\x71")): // bin, which GNU cpio writes by default
		if data[0] == 0x71 {
			c = cursor.New(data, parse.BigEndian)
		}
		var fields [13]int64
		for i := range fields {
			fields[i] = int64(c.U16())
		}
		h.mode, h.links, h.nameSize, h.dataSize, h.align = fields[3], fields[6], fields[10], fields[11]<<16|fields[12], 2
	default:
		return cpioHeader{broken: true, short: len(data) < 6}
	}
	h.size, h.short = c.Offset(), c.Short()
	h.broken = h.broken || h.nameSize < 2 || h.nameSize > cpioLongestName
	return h
}

// IsCPIO reports whether head starts with a cpio header.
func IsCPIO(head []byte) bool {
	if len(head) < 6 || head[0] != '0' && head[0] != 0x71 && head[0] != 0xc7 {
		return false
	}
	h := parseCPIO(head)
	if h.broken || h.short || h.size+h.nameSize > int64(len(head)) {
		return bytes.HasPrefix(head, []byte(cpioStripped)) && bytes.IndexByte(head[:min(len(head), 16)], 0) == 14
	}
	name := cursor.UntilNUL(head[h.size:][:h.nameSize])
	// Two bytes of magic are little, so the rest of that form must be as writers have it.
	plausible := h.align != 2 || h.mode&fileTypeMask != 0 && h.links > 0 && int64(len(name)) == h.nameSize-1 &&
		!bytes.ContainsFunc(name, func(r rune) bool { return r < ' ' })
	return int64(len(name)) < h.nameSize && (plausible || string(name) == cpioTrailer)
}

func (w *walker) cpio() error {
	for at := int64(0); ; {
		h, name, err := w.cpioEntry(at)
		if err != nil {
			return err
		}
		aligned := func(offset int64) int64 { return (offset + h.align - 1) / h.align * h.align }
		data := rule.Span{Offset: aligned(at + h.size + h.nameSize), Length: h.dataSize}
		switch isLink := h.links > 1 && h.dataSize == 0; { // only the last of a file's links has the data
		case name == cpioTrailer:
			w.rest = at + h.size + h.nameSize
			return nil
		case h.mode&fileTypeMask != regularFile || isLink:
			err = w.pass(data, "entry "+text.Name(name).String())
		case h.summed:
			err = w.stored(Member{Name: name, Span: data, Sum: &Sum{
				name: "checksum", digest: func() digest { return new(byteSum) }, perByte: 1, want: bigEndian(h.sum), size: h.dataSize, framed: true,
			}})
		default:
			err = w.stored(Member{Name: name, Span: data})
		}
		if err != nil {
			return err
		}
		at = aligned(data.End())
	}
}

func (w *walker) cpioEntry(at int64) (h cpioHeader, name string, err error) {
	data, err := w.s.Peek(at, cpioLongestHeader)
	switch h = parseCPIO(data); {
	case err != nil:
	case bytes.HasPrefix(data, []byte(cpioStripped)):
		refusal := findings.Refuse(unpack.Unknown, rule.Span{Offset: at, Length: 6}, "not checked: this is rpm's own form of cpio, which dumpcheck cannot read")
		refusal.Hint = "convert the package with rpm2archive, and check the result"
		err = refusal
	case h.short:
		var size int64
		if size, err = w.s.Size(); err == nil {
			err = w.cut(size, "its trailer has not come")
		}
	case h.broken:
		refusal := w.broken(rule.Span{Offset: at, Length: min(int64(len(data)), max(h.size, 6))}, "there is no sound header at byte %s", text.Number(at))
		refusal.Finding = findings.Quote(at, data, []rule.Finding{refusal.Finding})[0]
		err = refusal
	default:
		if data, err = w.header(at+h.size, int(h.nameSize), "a name"); err == nil {
			name = string(cursor.UntilNUL(data))
			err = w.entry(name)
		}
	}
	return h, name, err
}

// Sequel returns where the next part of an initramfs starts, after one that ends at the
// given offset: a cpio archive, or a packing. It returns 0 if there is none.
func Sequel(s *stream.Stream, end int64, limits parse.Limits) (next int64, found []rule.Finding, err error) {
	next, head, err := skipZeros(s, end, limits)
	if _, packed := unpack.Sniff(head); packed || IsCPIO(head) {
		return next, nil, err
	}
	var list findings.List
	if len(head) > 0 && !bytes.HasSuffix(head, []byte("#BOOTCONFIG\n")) { // which Linux lets one append
		list.Report(trailing, rule.Span{Offset: next, Length: 1}, "the cpio archive ends at byte %s, but more data follows", text.Number(end))
	}
	return 0, list.All(), err
}

// A byteSum is the checksum of cpio and tar.
type byteSum uint32

func (s byteSum) add(data []byte) uint32 {
	for _, b := range data {
		s += byteSum(b)
	}
	return uint32(s)
}

func (s *byteSum) Write(data []byte) (int, error) {
	*s = byteSum(s.add(data))
	return len(data), nil
}

func (s *byteSum) Sum(prefix []byte) []byte { return append(prefix, bigEndian(uint32(*s))...) }

func bigEndian(sum uint32) []byte { return binary.BigEndian.AppendUint32(nil, sum) }
