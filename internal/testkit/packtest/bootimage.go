package packtest

import (
	"bytes"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
)

// BzImage returns an x86 boot image around a packed kernel that unpacks to size bytes.
func BzImage(packed []byte, size int) []byte {
	const setupSectors, startupCode = 1, 64
	payload := cursor.Builder{Data: bytes.Clone(packed)}
	if !bytes.HasPrefix(packed, []byte("\x1f\x8b")) { // gzip ends with the size already
		payload.U32(uint32(size))
	}
	var b cursor.Builder
	b.Zeros((setupSectors+1)*512 + startupCode)
	b.Set(0x1f1, 1, setupSectors)
	copy(b.Data[0x202:], "HdrS\x0f\x02")
	b.Set(0x248, 4, startupCode)
	b.Set(0x24c, 4, payload.Len())
	b.Bytes(payload.Data)
	b.CString("the decompressor")
	return b.Data
}

// ZBoot returns an EFI zboot image around a packed kernel.
func ZBoot(packed []byte) []byte {
	const headerSize = 64
	b := cursor.Builder{Data: []byte("MZ\x00\x00zimg")}
	b.U32(headerSize)
	b.U32(uint32(len(packed)))
	b.Align(headerSize)
	b.Bytes(packed)
	b.CString("the decompressor")
	return b.Data
}

// FlatImage returns an arm64 Image with the given data somewhere in it.
func FlatImage(data []byte) []byte {
	var b cursor.Builder
	b.Zeros(0x38)
	b.Fixed("ARM\x64", 72)
	b.Bytes(data)
	b.CString("more of the kernel")
	return b.Data
}
