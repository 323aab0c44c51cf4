// Package bootimage finds the kernel in a Linux boot image, and the BTF in a kernel
// that has no section table.
//
// An x86 bzImage and an EFI zboot image wrap a compressed payload. The Image of
// arm64 and RISC-V is the kernel's memory, flat.
package bootimage

import (
	"bytes"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Offsets in the headers, from Linux's Documentation/arch/x86/boot.rst,
// Documentation/arch/arm64/booting.rst and drivers/firmware/efi/libstub/zboot-header.S.
const (
	x86SetupSectors  = 0x1f1
	x86Magic         = 0x202
	x86Protocol      = 0x206
	x86PayloadOffset = 0x248
	x86PayloadLength = 0x24c
	x86HeaderEnd     = 0x250

	zbootMagic         = 4
	zbootPayloadOffset = 8
	zbootPayloadLength = 12
	zbootHeaderEnd     = 16

	flatMagic = 0x38
)

const order = parse.LittleEndian

func has(head []byte, offset int, magic string) bool {
	return bytes.HasPrefix(head[min(offset, len(head)):], []byte(magic))
}

// Sniff reports whether head is the start of a boot image.
func Sniff(head []byte) bool {
	_, wraps := Payload(head)
	return wraps || has(head, flatMagic, "ARM\x64") || has(head, flatMagic, "RSC\x05")
}

// A Wrapped is where an image has its compressed kernel.
type Wrapped struct {
	rule.Span
	// Claim is the header's field that gives the length.
	Claim rule.Span
	// SizeFollows is set if the last 4 bytes are the unpacked size. They are no part
	// of the stream, except of gzip's, which ends with that size anyway.
	SizeFollows bool
}

// Payload returns where an image has its compressed kernel, unless the image is flat.
func Payload(head []byte) (_ Wrapped, ok bool) {
	const sectorSize, oldSetupSectors, firstWithPayload = 512, 4, 0x0208
	field := func(offset int) int64 { return int64(order.Uint32(head[offset:])) }
	switch {
	case len(head) >= x86HeaderEnd && has(head, x86Magic, "HdrS"):
		sectors := int64(head[x86SetupSectors])
		if sectors == 0 {
			sectors = oldSetupSectors
		}
		span := rule.Span{Offset: (sectors+1)*sectorSize + field(x86PayloadOffset), Length: field(x86PayloadLength)}
		// Other programs, such as memtest86+, boot by this protocol too, with no payload.
		return Wrapped{span, rule.Span{Offset: x86PayloadLength, Length: 4}, true},
			order.Uint16(head[x86Protocol:]) >= firstWithPayload && span.Length > 4
	case len(head) >= zbootHeaderEnd && has(head, 0, "MZ") && has(head, zbootMagic, "zimg"):
		span := rule.Span{Offset: field(zbootPayloadOffset), Length: field(zbootPayloadLength)}
		return Wrapped{span, rule.Span{Offset: zbootPayloadLength, Length: 4}, false}, true
	}
	return Wrapped{}, false
}

// FindBTF returns where a flat image has the kernel's BTF. A kernel can hold small
// BPF programs with BTF of their own, so it takes the largest. The span ends with the
// image if that is cut short.
func FindBTF(image []byte) (best rule.Span, ok bool) {
	for _, start := range []string{"\x9f\xeb\x01\x00", "\xeb\x9f\x01\x00"} {
		for at := 0; ; at++ {
			i := bytes.Index(image[at:], []byte(start))
			if i < 0 {
				break
			}
			at += i
			if size := plausibleSize(image[at:]); size > best.Length {
				best = rule.Span{Offset: int64(at), Length: size}
			}
		}
	}
	best.Length = min(best.Length, int64(len(image))-best.Offset)
	return best, best.Length > 0
}

// plausibleSize returns the size of the BTF at the start of data, or 0 if its header
// is not laid out as a kernel's build does it.
func plausibleSize(data []byte) int64 {
	h, err := btf.ParseHeader(data)
	if err != nil || h.Unknown().Length != 0 || h.TypeOff != 0 || h.TypeLen == 0 || h.StrLen == 0 ||
		uint64(h.StrOff) != uint64(h.TypeLen)+uint64(h.LayoutLen) {
		return 0
	}
	return h.Span(btf.StringSection).End()
}
