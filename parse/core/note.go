package core

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const noteAlign = 4

// A Note is one piece of what a core says about its process.
type Note struct {
	// Header is where the sizes, the type and the padded name lie. The payload
	// follows. Encoders ignore it.
	Header rule.Span
	// Segment is the index of the note's PT_NOTE. Encoders ignore it.
	Segment int

	Name []byte // with its NUL, if it has one
	Desc []byte // the payload
	Type gabi.NType
	// NamePad and DescPad hold the padding, which should be zeros.
	NamePad, DescPad [noteAlign - 1]byte
	// Unpadded is set if the segment ends before the note's padding does.
	Unpadded bool
}

// NewNote returns a note whose name is terminated.
func NewNote(owner string, noteType gabi.NType, desc []byte) Note {
	return Note{Name: append([]byte(owner), 0), Type: noteType, Desc: desc}
}

// Owner returns the name up to its NUL.
func (n *Note) Owner() []byte { return cursor.UntilNUL(n.Name) }

// Is reports whether the note has that owner and type.
func (n *Note) Is(owner string, noteType gabi.NType) bool {
	return n.Type == noteType && string(n.Owner()) == owner
}

// DescSpan returns where the payload lies.
func (n *Note) DescSpan() rule.Span { return n.Header.Field(n.Header.Length, int64(len(n.Desc))) }

// parseRun adds the whole notes of a run, and returns a cursor over what is left.
func (p *parser) parseRun(run noteRun) (cursor.Cursor, error) {
	s := &p.Segments[run.segment]
	c := cursor.At(int64(s.Offset), run.data, p.Order)
	padding := func(n *Note, into []byte, after uint32) {
		want := cursor.Padding(uint64(after), noteAlign)
		got := copy(into, c.Bytes(min(want, c.Len())))
		n.Unpadded = n.Unpadded || (uint64(got) < want && uint64(len(run.data)) == s.Filesz)
	}
	for !c.Empty() {
		start := c
		nameSize, descSize := c.U32(), c.U32()
		n := Note{Segment: run.segment, Type: gabi.NType(c.U32()), Name: c.Bytes(uint64(nameSize))}
		padding(&n, n.NamePad[:], nameSize)
		n.Header = c.Since(start.Offset())
		n.Desc = c.Bytes(uint64(descSize))
		if padding(&n, n.DescPad[:], descSize); c.Short() {
			return start, nil
		}
		if err := limit.Append(&p.budget, &p.Notes, n, n.Header); err != nil {
			return start, err
		}
	}
	return c, nil
}

// refuseNote says why the rest of a segment is no note.
func (p *parser) refuseNote(c cursor.Cursor, segment int) error {
	var refusal *parse.Error
	rest := c.Ahead()
	nameSize, descSize := c.U32(), c.U32()
	switch c.Skip(4); {
	case c.Short():
		refusal = findings.Refuse(noteBounds, rest, "the segment ends with %s, too few for a note", text.Bytes(rest.Length))
	case uint64(nameSize) > c.Len():
		refusal = findings.Refuse(noteBounds, rest.Field(0, 4), "a note's name takes %s, but the segment has only %s left",
			text.Bytes(nameSize), text.Number(c.Len()))
	default:
		name := cursor.UntilNUL(c.Bytes(uint64(nameSize)))
		c.Skip(cursor.Padding(uint64(nameSize), noteAlign))
		refusal = findings.Refuse(noteBounds, rest.Field(4, 4), "the payload of a %s note takes %s, but the segment has only %s left",
			text.Name(name), text.Bytes(descSize), text.Number(c.Len()))
	}
	return corenote.InSegment(refusal, segment, &p.Segments[segment])
}

// EncodeNotes returns the content of a PT_NOTE.
func EncodeNotes(order parse.Order, notes ...Note) []byte {
	b := cursor.Builder{Order: order}
	for _, n := range notes {
		b.U32(uint32(len(n.Name)))
		b.U32(uint32(len(n.Desc)))
		b.U32(uint32(n.Type))
		b.Bytes(n.Name)
		if !n.Unpadded || len(n.Desc) > 0 {
			b.Bytes(n.NamePad[:cursor.Padding(uint64(len(n.Name)), noteAlign)])
		}
		b.Bytes(n.Desc)
		if !n.Unpadded {
			b.Bytes(n.DescPad[:cursor.Padding(uint64(len(n.Desc)), noteAlign)])
		}
	}
	return b.Data
}
