// Package cursor reads and writes the fields of binary formats. With a [Cursor]
// a parser reads like the layout's diagram, and a [Builder] mirrors it for the
// encoder.
package cursor

import (
	"bytes"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Cursor reads fields from the front of a byte slice. A read past the end
// yields zeros and marks the cursor [Cursor.Short], so a parser reads a whole
// record and then checks once. Lengths are uint64, so that one from the input
// needs no conversion that could wrap.
type Cursor struct {
	rest   []byte
	offset int64
	order  parse.Order
	short  bool
}

// New returns a cursor over data, whose first byte has the offset 0.
func New(data []byte, order parse.Order) Cursor { return At(0, data, order) }

// At returns a cursor over data, whose first byte has the given offset.
func At(offset int64, data []byte, order parse.Order) Cursor {
	return Cursor{rest: data, offset: offset, order: order}
}

// Offset returns the offset of the next byte.
func (c *Cursor) Offset() int64 { return c.offset }

// Len returns the number of bytes left.
func (c *Cursor) Len() uint64 { return uint64(len(c.rest)) }

// Empty reports whether no byte is left.
func (c *Cursor) Empty() bool { return len(c.rest) == 0 }

// Short reports whether a read has passed the end.
func (c *Cursor) Short() bool { return c.short }

// Rest returns the bytes that are left, without reading them.
func (c *Cursor) Rest() []byte { return c.rest }

// Since returns the span from start up to the next byte.
func (c *Cursor) Since(start int64) rule.Span {
	return rule.Span{Offset: start, Length: c.offset - start}
}

// Ahead returns the span of the bytes that are left.
func (c *Cursor) Ahead() rule.Span {
	return rule.Span{Offset: c.offset, Length: int64(len(c.rest))}
}

// Bytes reads n bytes, without copying. If there are fewer, it moves to the end
// and returns nil.
func (c *Cursor) Bytes(n uint64) []byte {
	if n > uint64(len(c.rest)) {
		c.offset += int64(len(c.rest))
		c.rest, c.short = nil, true
		return nil
	}
	b := c.rest[:n:n]
	c.rest = c.rest[n:]
	c.offset += int64(n)
	return b
}

// Skip passes over n bytes.
func (c *Cursor) Skip(n uint64) { c.Bytes(n) }

// Sub reads n bytes and returns a cursor over them.
func (c *Cursor) Sub(n uint64) Cursor {
	start := c.offset
	return At(start, c.Bytes(n), c.order)
}

// CString reads up to and including a NUL, and returns the bytes before it.
func (c *Cursor) CString() []byte {
	n := bytes.IndexByte(c.rest, 0)
	if n < 0 {
		return c.Bytes(c.Len() + 1)
	}
	return c.Bytes(uint64(n) + 1)[:n:n]
}

// U8 reads one byte.
func (c *Cursor) U8() uint8 {
	if b := c.Bytes(1); b != nil {
		return b[0]
	}
	return 0
}

// U16 reads a 16-bit number.
func (c *Cursor) U16() uint16 {
	if b := c.Bytes(2); b != nil {
		return c.order.Uint16(b)
	}
	return 0
}

// U32 reads a 32-bit number.
func (c *Cursor) U32() uint32 {
	if b := c.Bytes(4); b != nil {
		return c.order.Uint32(b)
	}
	return 0
}

// U64 reads a 64-bit number.
func (c *Cursor) U64() uint64 {
	if b := c.Bytes(8); b != nil {
		return c.order.Uint64(b)
	}
	return 0
}

// Uint reads a number of 1, 2, 4 or 8 bytes.
func (c *Cursor) Uint(width uint64) uint64 {
	switch width {
	case 1:
		return uint64(c.U8())
	case 2:
		return uint64(c.U16())
	case 4:
		return uint64(c.U32())
	}
	return c.U64()
}
