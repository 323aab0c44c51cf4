package paniclog

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Detect reports whether data starts like a panic buffer, or is a whole and sound
// ext log: nothing less marks one of those.
func Detect(data []byte) bool {
	c := cursor.New(data, parse.LittleEndian)
	magic, _, version := c.U32(), c.U32(), c.Bytes(4)
	for _, p := range []Platform{Embedded, MacOS} {
		switch bits.OnesCount32(magic ^ uint32(p)) {
		case 0: // text can start with "DEED" too
			return version == nil || slices.ContainsFunc(version, func(b byte) bool { return b < '\t' || b > '~' })
		case 1: // no CRC covers the magic, and a flipped bit must not make a buffer a stray file
			return version != nil && parse.LittleEndian.Uint32(version)-1 < p.NewestVersion()
		}
	}
	if ExtVersion(magic) != ExtVersion1 && ExtVersion(magic) != ExtVersion2 {
		return false
	}
	l, err := ParseExt(data)
	if err != nil {
		return false
	}
	// Many a file is a small number, a few bytes and zeros. A log cut off at no fixed size must be more.
	return l.Lost() == 0 || len(data) == MaxExtSize || slices.ContainsFunc(l.Entries, func(e Entry) bool { return e.DataID != "" && len(e.Data) > 0 })
}

type fieldReader struct{ cursor.Cursor }

func (r *fieldReader) u32(v *uint32)  { *v = r.U32() }
func (r *fieldReader) u64(v *uint64)  { *v = r.U64() }
func (r *fieldReader) chars(s []byte) { copy(s, r.Bytes(uint64(len(s)))) }
func (r *fieldReader) section(s *Section) {
	s.Field, s.Offset, s.Length = r.Ahead().Field(0, 8), r.U32(), r.U32()
}

// Parse takes a whole buffer apart, into its header and the bytes of its sections.
// The result points into data. It is nil if the header cannot be read.
//
// [Buffer.ParseExt] goes on into the ext log, and package kcdata into the stackshot.
func Parse(data []byte) (*Buffer, error) {
	b, r := &Buffer{Size: int64(len(data))}, fieldReader{cursor.New(data, parse.LittleEndian)}
	all := r.Ahead()
	b.fields(&r)
	switch {
	case len(data) >= 4 && b.Platform != Embedded && b.Platform != MacOS:
		return nil, findings.Refuse(badMagic, all.Field(0, 4), `the magic is %s, not "KNUF" or "DEED"`, text.Name(data[:4]))
	case r.Short():
		return nil, findings.Refuse(shortHeader, all, "the file ends after %s, inside a header of at least %d", text.Bytes(len(data)), b.HeaderSize())
	case b.Version == 0:
		return nil, findings.Refuse(headerVersion, all.Field(8, 4), "the header has the version 0")
	}
	b.FromCorefile = b.isCorefileCopy(data)
	var err error
	claimed := []rule.Span{r.Since(0)}
	for name, s := range b.Sections() {
		span := s.Span()
		s.Data = slices.Clip(data[min(span.Offset, b.Size):min(span.End(), b.Size)])
		claimed = append(claimed, span)
		if span.End() > b.Size && err == nil && !b.mayPassTheEnd(s) {
			err = findings.Refuse(sectionBounds, s.Field, "the %s has %s at offset %s, but the file ends at %s",
				name, text.Bytes(s.Length), text.Number(s.Offset), text.Number(b.Size))
		}
	}
	b.Litter = litter(data, claimed)
	return b, err
}

// litter returns what is not zero outside the claimed spans, which may overlap.
func litter(data []byte, claimed []rule.Span) (runs []Litter) {
	size, next := int64(len(data)), int64(0)
	slices.SortFunc(claimed, func(a, b rule.Span) int { return cmp.Compare(a.Offset, b.Offset) })
	for _, span := range append(claimed, rule.Span{Offset: size}) {
		if end := min(span.Offset, size); next < end {
			start := next + int64(cursor.LeadingZeros(data[next:end]))
			for end > start && data[end-1] == 0 {
				end--
			}
			if start < end {
				runs = append(runs, Litter{start, data[start:end:end]})
			}
		}
		next = max(next, span.End())
	}
	return runs
}
