package cursor

import "github.com/dumpcheck/dumpcheck/parse"

// A Builder appends fields to a byte slice. The zero value is little-endian.
type Builder struct {
	Order parse.Order
	Data  []byte
}

// Len returns the number of bytes written.
func (b *Builder) Len() uint64 { return uint64(len(b.Data)) }

// Bytes appends data.
func (b *Builder) Bytes(data []byte) { b.Data = append(b.Data, data...) }

// Zeros appends n zero bytes.
func (b *Builder) Zeros(n uint64) { b.Data = append(b.Data, make([]byte, n)...) }

// Align appends zeros up to a multiple of align.
func (b *Builder) Align(align uint64) { b.Zeros(Padding(b.Len(), align)) }

// CString appends s and a NUL.
func (b *Builder) CString(s string) { b.Data = append(append(b.Data, s...), 0) }

// Fixed appends s in a field of the given width, cut or filled with zeros.
func (b *Builder) Fixed(s string, width uint64) {
	b.Zeros(width)
	copy(b.Data[b.Len()-width:], s)
}

// U8 appends one byte.
func (b *Builder) U8(v uint8) { b.Data = append(b.Data, v) }

// U16 appends a 16-bit number.
func (b *Builder) U16(v uint16) { b.Uint(2, uint64(v)) }

// U32 appends a 32-bit number.
func (b *Builder) U32(v uint32) { b.Uint(4, uint64(v)) }

// U64 appends a 64-bit number.
func (b *Builder) U64(v uint64) { b.Uint(8, v) }

// Uint appends the low width bytes of v.
func (b *Builder) Uint(width, v uint64) {
	b.Zeros(width)
	b.Set(b.Len()-width, width, v)
}

// Set overwrites a field that was written earlier with the low width bytes of v.
func (b *Builder) Set(offset, width, v uint64) {
	for i := range width {
		at := i
		if b.Order == parse.BigEndian {
			at = width - 1 - i
		}
		b.Data[offset+at] = byte(v >> (8 * i))
	}
}
