package core

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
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

// nextNote reads a note. If that is not all there, it leaves the cursor where it is.
func nextNote(from *cursor.Cursor) (n Note, ok bool) {
	c := *from
	padding := func(into []byte, after uint32) {
		want := cursor.Padding(uint64(after), noteAlign)
		n.Unpadded = uint64(copy(into, c.Bytes(min(want, c.Len())))) < want || n.Unpadded
	}
	nameSize, descSize := c.U32(), c.U32()
	n.Type, n.Name = gabi.NType(c.U32()), c.Bytes(uint64(nameSize))
	padding(n.NamePad[:], nameSize)
	n.Header = c.Since(from.Offset())
	n.Desc = c.Bytes(uint64(descSize))
	if padding(n.DescPad[:], descSize); c.Short() {
		return Note{}, false
	}
	*from = c
	return n, true
}

// parseRun adds the whole notes of a run, and returns a cursor over what is left.
func (p *parser) parseRun(run noteRun) (cursor.Cursor, error) {
	s := &p.Segments[run.segment]
	c := cursor.At(int64(s.Offset), run.data, p.Order)
	for n, ok := nextNote(&c); ok; n, ok = nextNote(&c) {
		n.Segment, n.Unpadded = run.segment, n.Unpadded && uint64(len(run.data)) == s.Filesz
		if err := limit.Append(&p.budget, &p.Notes, n, n.Header); err != nil {
			return c, err
		}
	}
	return c, nil
}

// ParseNotes takes apart the notes of a machine that lie at an offset in a file of
// another format. Zeros may follow them.
func ParseNotes(order parse.Order, offset int64, data []byte, limits parse.Limits) (notes []Note, _ error) {
	c, budget := cursor.At(offset, data, order), limit.NewBudget(limits)
	for n, ok := nextNote(&c); ok; n, ok = nextNote(&c) {
		if err := limit.Append(&budget, &notes, n, n.Header); err != nil {
			return notes, err
		}
	}
	if !cursor.AllZero(c.Rest()) {
		return notes, refuseNote(c, "the note area")
	}
	return notes, nil
}

// refuseNote says why the rest of an area is no note.
func refuseNote(c cursor.Cursor, area string) *parse.Error {
	rest := c.Ahead()
	nameSize, descSize := c.U32(), c.U32()
	switch c.Skip(4); {
	case c.Short():
		return findings.Refuse(noteBounds, rest, "%s ends with %s, too few for a note", area, text.Bytes(rest.Length))
	case uint64(nameSize) > c.Len():
		return findings.Refuse(noteBounds, rest.Field(0, 4), "a note's name takes %s, but %s has only %s left",
			text.Bytes(nameSize), area, text.Number(c.Len()))
	}
	name := cursor.UntilNUL(c.Bytes(uint64(nameSize)))
	c.Skip(cursor.Padding(uint64(nameSize), noteAlign))
	return findings.Refuse(noteBounds, rest.Field(4, 4), "the payload of a %s note takes %s, but %s has only %s left",
		text.Name(name), text.Bytes(descSize), area, text.Number(c.Len()))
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
