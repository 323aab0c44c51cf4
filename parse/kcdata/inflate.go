package kcdata

import (
	"bytes"
	"errors"
	"hash/adler32"
	"io"
	"math"

	"github.com/klauspost/compress/zlib"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// The described values at the start of a compressed buffer.
const (
	methodName   = "kcd_c_type"
	totalOutName = "kcd_c_totalout"
	totalInName  = "kcd_c_totalin"
	methodZlib   = 1  // KCDCT_ZLIB
	settingSize  = 48 // a name and a u64, padded
	adlerSize    = 4
)

// A setting is one of those values, and where it lies.
type setting struct {
	value uint64
	span  rule.Span
}

// prefix is what lies between the outer BEGIN and the stream.
type prefix struct {
	method, totalOut, totalIn setting
}

func (r *region) setting(want string) (setting, error) {
	var h header
	if err := r.header(&h); err != nil {
		return setting{}, err
	}
	if h.typ != DescribedUint64 || h.size != settingSize || h.flags&^PadRecorded > settingSize-NameSize-8 {
		return setting{}, findings.Refuse(compressedPrefix, h.span, "an item of type %s, size %s and flags %#x stands where %s belongs, with %s, %d and 0x88",
			h.typ, text.Number(h.size), h.flags, want, DescribedUint64, settingSize)
	}
	var it Item
	if err := r.payload(&h, &it); err != nil {
		return setting{}, err
	}
	name, value, _ := it.Described() // the size is right
	if string(name) != want || it.Payload[NameSize-1] != 0 {
		return setting{}, findings.Refuse(compressedPrefix, it.Span.Field(HeaderSize, NameSize), "the value %s stands where %s belongs",
			text.Name(bytes.TrimRight(it.Payload[:NameSize], "\x00")), want)
	}
	return setting{parse.LittleEndian.Uint64(value), it.Span.Field(HeaderSize+NameSize, 8)}, nil
}

func (r *region) prefix(b *Buffer) (p prefix, err error) {
	if p.method, err = r.setting(methodName); err != nil {
		return p, err
	}
	if p.totalOut, err = r.setting(totalOutName); err != nil {
		return p, err
	}
	if p.totalIn, err = r.setting(totalInName); err != nil {
		return p, err
	}
	var begin header
	switch err := r.header(&begin); {
	case err != nil:
		return p, err
	case p.method.value != methodZlib:
		return p, findings.Refuse(compressionType, p.method.span, "%s is %d, not %d (zlib)", methodName, p.method.value, methodZlib)
	case begin.typ != Stackshot:
		return p, findings.Refuse(compressedPrefix, begin.typeField(), "the inner BEGIN has the type %s, but only a full stackshot (%s) can be compressed",
			begin.typ, Stackshot)
	}
	b.Kind, b.BeginFlags, b.Compression = begin.typ, begin.flags, &Compression{BeginFlags: b.BeginFlags}
	return p, emptyMarker(&begin, "the inner BEGIN")
}

// compressed reads from after the outer BEGIN up to END.
func (p *parser) compressed(r *region, b *Buffer) error {
	prefix, err := r.prefix(b)
	if err != nil {
		return err
	}
	z := b.Compression
	streamErr := p.inflate(r, prefix, z)
	// Even a damaged stream yields items that are worth showing.
	err = p.items(&region{Cursor: cursor.New(z.Inflated, parse.LittleEndian), name: "the inflated data", depth: r.depth, inflated: true}, b)
	if streamErr != nil {
		return streamErr
	}
	if refusal, ok := errors.AsType[*parse.Error](err); ok {
		refusal.Finding = findings.Unpacked("zlib", findings.Quote(0, z.Inflated, []rule.Finding{refusal.Finding}))[0]
	}
	return err
}

// What a stream costs besides the bytes that it yields. A packed byte is dearest when
// it is one of many tiny blocks, each with tables of its own.
const perStream, perPackedByte limit.Steps = 20_000, 400

// An inflater unpacks all streams of one input, under one limit.
type inflater struct {
	source bytes.Reader // a ByteReader, so zlib reads no further than its stream
	zlib   io.ReadCloser
	total  uint64
}

func (f *inflater) open(data []byte) (err error) {
	f.source.Reset(data)
	if resetter, ok := f.zlib.(zlib.Resetter); ok {
		return resetter.Reset(&f.source, nil)
	}
	f.zlib, err = zlib.NewReader(&f.source)
	return err
}

// inflate reads the stream to its own end, and then holds it against the prefix.
func (p *parser) inflate(r *region, prefix prefix, z *Compression) error {
	rest := r.Ahead()
	if err := limit.Spend(p.limits, perStream); err != nil {
		return err
	}
	err := p.inflater.open(r.Rest())
	if err == nil {
		err = p.drain(&z.Inflated, min(prefix.totalIn.value, math.MaxInt64)+1, rest)
	}
	stream := r.Bytes(r.Len() - uint64(p.inflater.source.Len()))
	z.Span = r.Since(rest.Offset)
	if _, refused := errors.AsType[*parse.Error](err); refused {
		return err
	}
	if err := limit.Spend(p.limits, perPackedByte.Times(z.Span.Length)); err != nil {
		return err
	}
	switch size := uint64(len(z.Inflated)); {
	case errors.Is(err, io.ErrUnexpectedEOF) && prefix.totalOut.value > uint64(rest.Length):
		return findings.Refuse(truncated, prefix.totalOut.span, "the zlib stream has %s, but %s has only %s left",
			text.Bytes(prefix.totalOut.value), r.name, text.Bytes(rest.Length))
	case errors.Is(err, zlib.ErrChecksum):
		return findings.Refuse(checksum, z.Span.Field(z.Span.Length-adlerSize, adlerSize), "the stream's Adler-32 is %#08x, but its %s of items sum to %#08x",
			parse.BigEndian.Uint32(stream[len(stream)-adlerSize:]), text.Bytes(size), adler32.Checksum(z.Inflated))
	case err != nil:
		last := min(z.Span.Length, 1)
		return findings.Refuse(zlibStream, z.Span.Field(z.Span.Length-last, last), "the stream does not inflate beyond %s: %v", text.Bytes(size), err)
	case size > prefix.totalIn.value:
		return findings.Refuse(inflatedLength, prefix.totalIn.span, "%s is %s, but the stream inflates to more", totalInName, text.Number(prefix.totalIn.value))
	case uint64(len(stream)) != prefix.totalOut.value:
		return findings.Refuse(compressedLength, prefix.totalOut.span, "%s is %s, but the stream ends after %s",
			totalOutName, text.Number(prefix.totalOut.value), text.Bytes(len(stream)))
	case size < prefix.totalIn.value:
		return findings.Refuse(inflatedLength, prefix.totalIn.span, "%s is %s, but the stream inflates to only %s",
			totalInName, text.Number(prefix.totalIn.value), text.Bytes(size))
	}
	return nil
}

// drain inflates up to most bytes. The output grows with what the stream yields,
// never with what the prefix claims.
func (p *parser) drain(out *[]byte, most uint64, at rule.Span) error {
	const firstSize = 4 << 10
	for size := uint64(0); size < most; size = uint64(len(*out)) {
		if len(*out) == cap(*out) {
			// What is outgrown stays in memory until it is collected.
			if err := p.budget.Take(size, at); err != nil {
				return err
			}
			if err := limit.Grow(&p.budget, out, min(max(size, firstSize), most-size), at); err != nil {
				return err
			}
		}
		n, err := p.inflater.zlib.Read((*out)[size:cap(*out)])
		*out, p.inflater.total = (*out)[:len(*out)+n], p.inflater.total+uint64(n)
		if err := limit.Unpacked(p.limits, p.inflater.total, at); err != nil {
			return err
		}
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
	}
	return nil
}
