package btfgen

import (
	"bytes"
	"encoding/binary"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// Bulk returns BTF of that many void pointers, whose strings are padded so that it has
// at least the given size. A model of a million records would take far more memory.
func Bulk(types, size int) []byte {
	model := btf.Model{Types: []btf.Record{{Kind: btf.KindPtr}}, Strings: []byte{0}}
	one := model.Encode()
	h, _ := btf.ParseHeader(one) // the encoder's header is sound
	record := one[h.Len:][:h.TypeLen]

	typeLen := types * len(record)
	data := make([]byte, max(size, int(h.Len)+typeLen+1))
	copy(data, one[:h.Len])
	copy(data[h.Len:], bytes.Repeat(record, types))
	for i, field := range []int{0, typeLen, typeLen, len(data) - int(h.Len) - typeLen} {
		binary.LittleEndian.PutUint32(data[btf.TypeSection.Fields().Offset+4*int64(i):], uint32(field))
	}
	return data
}
