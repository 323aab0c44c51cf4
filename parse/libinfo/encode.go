package libinfo

import "github.com/dumpcheck/dumpcheck/internal/base/cursor"

// Encode returns the section's bytes. What [Parse] accepted comes back unchanged.
func (s *Section) Encode() []byte {
	b := cursor.Builder{Order: s.Order}
	for _, h := range s.Headers {
		start := b.Len()
		b.U32(0) // the length, known below
		b.U16(uint16(h.Version))
		b.Bytes(h.Body)
		for _, r := range h.Records {
			b.U16(uint16(r.Type))
			b.U32(uint32(headSize + len(r.Data)))
			b.Bytes(r.Data)
			if r.Padded {
				b.U8(0)
			}
		}
		b.Set(start, 4, b.Len()-start)
	}
	return b.Data
}
