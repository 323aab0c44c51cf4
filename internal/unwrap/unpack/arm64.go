package unpack

import (
	"encoding/binary"
	"errors"
	"io"
)

// An arm64Filter undoes the xz filter that Linux packs its arm64 kernels with. That makes
// the targets of BL and ADRP absolute, so that they repeat.
type arm64Filter struct {
	r       io.Reader
	address uint32 // of the first byte that has not been through the filter
	buffer  [4 << 10]byte
	unread  []byte
	err     error
}

const instructionSize = 4

func (f *arm64Filter) Read(p []byte) (int, error) {
	if len(f.unread) == 0 && f.err == nil {
		n := 0
		for n < len(f.buffer) && f.err == nil { // so that no instruction is split
			var got int
			got, f.err = f.r.Read(f.buffer[n:])
			n += got
		}
		if !errors.Is(f.err, io.EOF) {
			n -= n % instructionSize // what was cut from the last is not known
		}
		f.unread = f.buffer[:n]
		for code := f.unread; len(code) >= instructionSize; code = code[instructionSize:] {
			binary.LittleEndian.PutUint32(code, relative(binary.LittleEndian.Uint32(code), f.address))
			f.address += instructionSize
		}
	}
	if len(f.unread) == 0 {
		return 0, f.err
	}
	n := copy(p, f.unread)
	f.unread = f.unread[n:]
	return n, nil
}

// relative returns an instruction as it was at the address before it was filtered.
func relative(instruction, address uint32) uint32 {
	const (
		bl, blTarget = 0x9400_0000, 1<<26 - 1
		// ADRP has the low 2 bits of its page at bit 29, and the high 19 at bit 5.
		adrp, adrpTarget, register = 0x9000_0000, 3<<29 | (1<<19-1)<<5, 0x1f
		// Only pages that fit so many bits, with their sign, are filtered.
		nearBits = 18
	)
	switch {
	case instruction&^blTarget == bl:
		return bl | (instruction-address/instructionSize)&blTarget
	case instruction&^(adrpTarget|register) == adrp:
		page := signed(instruction>>29&3|instruction>>5<<2, 21)
		if page == signed(page, nearBits) {
			page = signed(page-address>>12, nearBits)
			return instruction&^adrpTarget | page&3<<29 | page>>2&(1<<19-1)<<5
		}
	}
	return instruction
}

// signed extends the sign of the low bits of a value.
func signed(value uint32, bits int) uint32 { return uint32(int32(value<<(32-bits)) >> (32 - bits)) }
