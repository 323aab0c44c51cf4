// Package flattened puts together what makedumpfile and QEMU write where they cannot seek.
//
//	header   4,096 bytes: "makedumpfile", NULs up to 16, type 1, version 1
//	records  offset, size, and that many bytes to be written at the offset
//	end      an offset and a size of -1
//
// All numbers have 8 bytes and are big-endian. Records come in any order, a later one
// overwrites an earlier one, and what none covers is zeros. So nothing of the content is
// certain before the end, and all of a pipe is kept, in a temporary file if it is large.
package flattened

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Name is what a finding's list of layers calls the form.
const Name = "flattened"

const (
	magic            = "makedumpfile\x00"
	magicSize        = 16
	headerSize       = 4096
	recordHeaderSize = 16
	endMark          = math.MaxUint64

	keptInMemory = 8 * parse.MiB
	// perRecord covers finding and sorting it, and keeping it in a temporary file and reading it back.
	perRecord limit.Steps = 4000
)

const source = "makedumpfile, makedumpfile.h and makedumpfile(8), -F"

var (
	badHeader = &rule.Rule{
		ID: "flattened.header", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "The header of a flattened file has the type 1.",
		Why:     "makedumpfile -R refuses any other.",
		Hint:    "the header is damaged",
	}
	version = &rule.Rule{
		ID: "flattened.version", Severity: rule.Warning, Source: source,
		Summary: "The header of a flattened file has the version 1.",
		Why:     "No other is known. makedumpfile -R ignores the field, but libkdumpfile refuses the file.",
		Hint:    "the header is damaged",
	}
	badRecord = &rule.Rule{
		ID: "flattened.record", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "A record has an offset that is not negative and a size that is positive, unless it is the end record.",
		Why:     "Its size is the only way to the next one, so all records after a bad one are lost.",
		Hint:    "bytes were dropped, added or zeroed on the way: send no messages down the same pipe, and use no terminal (ssh -T)",
	}
	truncated = &rule.Rule{
		ID: "flattened.truncated", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "A flattened file has its end record.",
		Why:     "Nothing else shows that all records arrived, and crash and makedumpfile -R refuse the file without it.",
		Hint:    "the writer or the connection was interrupted, or the disk was full",
	}
	badContent = &rule.Rule{
		ID: "flattened.content", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "The records of a flattened file make up a kdump file or an ELF core.",
		Why:     "Nothing else is ever flattened.",
		Hint:    "the record with the dump's header is damaged or missing",
	}
	trailing = &rule.Rule{
		ID: "flattened.trailing-bytes", Severity: rule.Warning, Source: source,
		Summary: "Nothing follows the end record.",
		Why:     "No reader sees it.",
		Hint:    "something else was written to the same file, or it was padded when it was copied",
	}
)

// Rules returns the rules of the form.
func Rules() []rule.Rule {
	return findings.Catalogue([]*rule.Rule{badHeader, version, badRecord, truncated, badContent, trailing})
}

// Sniff reports whether data starts like a flattened file.
func Sniff(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

// Check judges the records of s, and has check judge the dump that they make up. If they
// are cut or damaged, it gets what there is, so that it can tell how much is lost.
func Check(s *stream.Stream, limits parse.Limits, check func(*stream.Stream) ([]rule.Finding, error)) ([]rule.Finding, error) {
	r := reader{source: s, limits: limits, budget: limit.NewBudget(limits)}
	if err := r.read(); err != nil {
		return nil, err
	}
	content := newContent(s, limits, r.records)
	dump := stream.Open(io.NewSectionReader(content, 0, content.size()))
	const kdumpMagic = "KDUMP   "
	head, err := dump.Peek(0, len(kdumpMagic))
	if err != nil {
		return nil, err
	}
	if string(head) != kdumpMagic && !elf.HasMagic(head) {
		if !r.Failed() {
			r.Report(badContent, rule.Span{Offset: headerSize, Length: recordHeaderSize}, "the records make up %s that start with %s, which is no dump",
				text.Bytes(content.size()), text.Name(head))
		}
		return r.All(), nil
	}
	found, err := check(dump)
	if refusal, ok := errors.AsType[*parse.Error](err); ok {
		found, err = append(found, refusal.Finding), nil
	}
	return append(r.All(), findings.Unpacked(Name, found)...), err
}

type reader struct {
	findings.List
	source  *stream.Stream
	limits  parse.Limits
	budget  limit.Budget
	records []piece
}

// read lists the records, and reports what is wrong with them.
func (r *reader) read() error {
	release := r.source.Keep(keptInMemory, r.limits)
	defer release()
	head, err := r.source.Peek(0, headerSize)
	if err != nil {
		return err
	}
	c := cursor.New(head, parse.BigEndian)
	c.Skip(magicSize)
	switch kind, number := c.U64(), c.U64(); {
	case len(head) < headerSize:
		r.Report(truncated, rule.Span{Offset: int64(len(head))}, "flattened file is cut short: its header takes %s but the file has %s", text.Bytes(headerSize), text.Number(len(head)))
		return nil
	case kind != 1:
		r.Report(badHeader, rule.Span{Offset: magicSize, Length: 8}, "the type is %s, not 1", text.Number(kind))
	case number != 1:
		r.Report(version, rule.Span{Offset: magicSize + 8, Length: 8}, "the version is %s, not 1", text.Number(number))
	}
	if findings.Quote(0, head, r.All()); r.Failed() {
		return nil
	}
	end, err := r.readRecords()
	if err != nil || r.Failed() {
		return err
	}
	release()
	size, err := r.source.Size()
	if size > end {
		r.Report(trailing, rule.Span{Offset: end, Length: size - end}, "%s follow the end record", text.Bytes(size-end))
	}
	return err
}

// readRecords returns where the end record ends, unless it reports an error.
func (r *reader) readRecords() (end int64, _ error) {
	for at := (rule.Span{Offset: headerSize, Length: recordHeaderSize}); ; {
		data, err := r.source.Peek(at.Offset, recordHeaderSize)
		if err != nil {
			return 0, err
		}
		c := cursor.New(data, parse.BigEndian)
		switch offset, size := c.U64(), c.U64(); {
		case c.Short():
			return 0, r.cut()
		case offset == endMark && size == endMark:
			return at.End(), nil
		case size == 0 || !cursor.Fits(max(offset, uint64(at.End())), size, math.MaxInt64/2):
			r.Report(badRecord, at, "it has the offset %d and the size %d", int64(offset), int64(size)).Where("record %d", len(r.records))
			findings.Quote(at.Offset, data, r.All())
			return 0, nil
		default:
			if err := limit.Spend(r.limits, perRecord); err != nil {
				return 0, err
			}
			if err := limit.Append(&r.budget, &r.records, piece{int64(offset), int64(offset + size), at.End()}, at); err != nil {
				return 0, err
			}
			at.Offset = at.End() + int64(size)
		}
	}
}

// cut reports a file that ends before its end record, and shortens the last record to what
// there is of it.
func (r *reader) cut() error {
	size, err := r.source.Size()
	where := "without its end record"
	if n := len(r.records) - 1; n >= 0 {
		if last := &r.records[n]; last.end-last.start > size-last.stored {
			where = fmt.Sprintf("%s into record %d, which has %s", text.Bytes(size-last.stored), n, text.Number(last.end-last.start))
			last.end = last.start + size - last.stored
		}
	}
	r.Report(truncated, rule.Span{Offset: size}, "flattened file is cut short: it ends %s", where)
	return err
}

// A Record is some bytes of a dump, and their place in it.
type Record struct {
	Offset int64
	Data   []byte
}

// Encode returns a flattened file.
func Encode(records ...Record) []byte {
	b := cursor.Builder{Order: parse.BigEndian}
	b.Fixed(magic, magicSize)
	b.U64(1)
	b.U64(1)
	b.Align(headerSize)
	for _, r := range records {
		b.U64(uint64(r.Offset))
		b.U64(uint64(len(r.Data)))
		b.Bytes(r.Data)
	}
	b.U64(endMark)
	b.U64(endMark)
	return b.Data
}
