package btfgen

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// giant returns, for a few seeds, a file at or just past the limits on its size, on the
// number of its types, and on the items of one.
func giant(seed uint64) []byte {
	const period, mostBytes, mostTypes, mostItems = 25_000, 16 << 20, 1<<20 - 2, 1<<16 - 1
	switch seed % period {
	case 100:
		return wide(mostItems)
	case 101:
		return wide(mostItems + 1)
	case 102:
		return Bulk(mostTypes+1, 0)
	case 10_000:
		return Bulk(1, mostBytes)
	case 10_001:
		return Bulk(1, mostBytes+1)
	case 10_002:
		return Bulk(mostTypes, 0)
	case 10_003: // a kernel that drops the last type misses it
		return retarget(Bulk(mostTypes+1, 0), 1, mostTypes+1)
	case 10_004: // or does not see its loop
		return retarget(Bulk(mostTypes+1, 0), mostTypes+1, mostTypes+1)
	}
	return nil
}

// wide returns a union of that many members.
func wide(members int) []byte {
	b := btfbuild.New()
	b.Union("", 4, slices.Repeat([]btf.Member{{Type: b.Int("int", 4, btf.Signed)}}, members)...)
	return b.Encode()
}

// retarget changes what one of the pointers of [Bulk] points to.
func retarget(data []byte, pointer, target btf.TypeID) []byte {
	const headerSize, recordSize = 24, 12
	binary.LittleEndian.PutUint32(data[headerSize+recordSize*(pointer-1)+4*btf.TypeID(btf.SizeWord):], uint32(target))
	return data
}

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
