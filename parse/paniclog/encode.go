package paniclog

import (
	"hash/crc32"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
)

// CRCStart is the offset of the first byte that the CRC covers.
const CRCStart = 8

type fieldWriter struct{ cursor.Builder }

func (w *fieldWriter) u32(v *uint32)  { w.U32(*v) }
func (w *fieldWriter) u64(v *uint64)  { w.U64(*v) }
func (w *fieldWriter) chars(s []byte) { w.Bytes(s) }
func (w *fieldWriter) section(s *Section) {
	w.U32(s.Offset)
	w.U32(s.Length)
}

// Encode returns the buffer's Size bytes, leaving out whatever lies beyond them. What
// [Parse] accepted comes back unchanged.
func (b *Buffer) Encode() []byte {
	out := make([]byte, b.Size)
	for _, run := range b.Litter {
		copy(out[min(run.Offset, b.Size):], run.Data)
	}
	for _, s := range b.Sections() {
		copy(out[min(int64(s.Offset), b.Size):], s.Data)
	}
	var header fieldWriter
	b.fields(&header)
	copy(out, header.Data)
	return out
}

// Seal sets the CRC to that of the buffer as it is now.
func (b *Buffer) Seal() { b.CRC = crc32.ChecksumIEEE(b.Encode()[min(CRCStart, b.Size):]) }
