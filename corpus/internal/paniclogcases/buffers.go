package paniclogcases

import (
	"math"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/corpus/internal/kcdatacases"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
)

func whole(p paniclog.Panic) []byte { return layOut(p).Encode() }

func withFlags(p paniclog.Panic, flags uint64) paniclog.Panic {
	p.Flags |= flags
	return p
}

func headers(s *cases.Suite) {
	newest := embedded(6)
	newest.Initiator = strings.Repeat("watchdogd ", 26)[:256]
	sound := whole(embedded(6))
	s.Valid("embedded-v1", "the first embedded header, of 44 bytes", whole(embedded(1)))
	s.Valid("embedded-v1-log-last", "version 1 never has the OS versions, wherever its panic log starts",
		edit(embedded(1), func(b *paniclog.Buffer) { b.PanicLog.Offset, b.OtherLog.Offset = smallSize-b.PanicLog.Length, 44 }))
	s.Valid("embedded-v2-short", "version 2 with 52 bytes, where the panic log starts in place of the OS versions",
		edit(embedded(2), func(b *paniclog.Buffer) { b.PanicLog.Offset, b.X86State = 52, 0x010203 }))
	s.Valid("embedded-v2-long", "version 2 after it grew to 116 bytes", edit(embedded(2), func(b *paniclog.Buffer) { copy(b.OSVersion[:], "19E258") }))
	s.Invalid("embedded-v2-long-overlap", "the other log starts after the 52 bytes of version 2, but the panic log shows that it has 116",
		edit(embedded(2), func(b *paniclog.Buffer) { b.OtherLog.Offset = 52 }), "paniclog.overlap")
	s.Valid("embedded-v3", "version 3, which no public release has", whole(embedded(3)))
	s.Valid("embedded-v4", "version 4, whose panic log starts in place of the ext log's fields", edit(embedded(4), func(b *paniclog.Buffer) {
		copy(b.BootSession[:], "0B5E55ED-0000-4000-8000-123456789ABC")
		b.RootsInstalled = 2
	}))
	s.Valid("embedded-v5", "version 5 with no ext log, as from a release kernel", whole(embedded(5)))
	s.Valid("embedded-v6", "version 6, with the longest initiator and no NUL", whole(newest))
	s.Valid("embedded-v7", "a later version with a longer header", edit(embedded(6), func(b *paniclog.Buffer) {
		b.Version, b.Litter = 7, []paniclog.Litter{{Offset: 177, Data: []byte("newfield")}}
		b.PanicLog = paniclog.Section{Offset: 185, Length: 6, Data: []byte("panic\n")}
	}), "paniclog.newer-header")
	s.Valid("embedded-strings-full", "the header's strings have no NUL", edit(embedded(6), func(b *paniclog.Buffer) { copy(b.MacOSVersion[:], strings.Repeat("v", 32)) }))
	s.Valid("macos-v1", "the first macOS header, with only a panic log", whole(paniclog.Panic{Platform: paniclog.MacOS, Version: 1, Size: 256, Log: panicText}))
	s.Valid("macos-v2", "a macOS header of version 2", whole(macOS(2)))
	s.Valid("macos-v3", "a macOS header of version 3, with a stackshot that is not aligned", edit(macOS(3), func(b *paniclog.Buffer) { b.RootsInstalled = 1 }))
	s.Valid("macos-v4", "a macOS header of a later version", edit(macOS(3), func(b *paniclog.Buffer) { b.Version = 4 }), "paniclog.newer-header")

	bare := whole(paniclog.Panic{Size: 177})
	s.Valid("header-only", "a buffer that is only a header", bare)
	s.Invalid("header-cut", "the file ends one byte before the header does", cases.Cut(bare, 1), "paniclog.short-header")
	s.Invalid("header-cut-macos", "the file ends inside a macOS header", whole(macOS(3))[:55], "paniclog.short-header")
	s.Invalid("magic-only", "the file is only a magic", sound[:4], "paniclog.short-header")
	s.Invalid("magic-only-unknown", "the file is only four bytes, which are no magic", []byte("FUNK"), "paniclog.magic").Force()
	s.Invalid("magic-flipped", "one bit of the magic is wrong, which the CRC does not cover", cases.Flip(sound, 0), "paniclog.magic")
	s.Invalid("magic-swapped", "the magic has its bytes swapped", cases.Overwrite(sound, 0, "FUNK"), "paniclog.magic").Force()
	s.Invalid("version-0", "a sealed header of version 0", edit(embedded(1), func(b *paniclog.Buffer) { b.Version = 0 }), "paniclog.header-version")

	s.Valid("flags-highest-embedded", "the highest known embedded flag", whole(withFlags(embedded(6), 0x40000)))
	s.Valid("flags-unknown-embedded", "the lowest unknown embedded flag", whole(withFlags(embedded(6), 0x80000)), "paniclog.unknown-flags")
	s.Valid("flags-highest-macos", "the highest known macOS flag", whole(withFlags(macOS(3), 0x20000)))
	s.Valid("flags-unknown-macos", "a flag that only the embedded header knows", whole(withFlags(macOS(3), 0x40000)), "paniclog.unknown-flags")
	s.Valid("flags-incoherent", "the kernel marked a consistent log as incoherent", whole(withFlags(embedded(6), embeddedNested|incoherent)), "paniclog.incoherent")
}

func checksums(s *cases.Suite) {
	b := layOut(embedded(6))
	sound, used := b.Encode(), b.OtherLog.Span().End()
	s.Invalid("crc-wrong", "one bit of the CRC is wrong", cases.Flip(sound, crcOffset), "paniclog.crc")
	s.Invalid("crc-text-changed", "one bit of the panic text is wrong", cases.Flip(sound, int64(b.PanicLog.Offset)), "paniclog.crc")
	s.Invalid("crc-free-space-changed", "the last byte of free space is set", cases.Flip(sound, smallSize-1), "paniclog.crc")
	s.Invalid("crc-trimmed", "the free space was trimmed off", sound[:used], "paniclog.crc")
	s.Invalid("crc-extended", "a zero was added to the buffer", cases.Extend(sound, 0), "paniclog.crc")
	s.Invalid("crc-used-part", "an embedded CRC covers only the used part", sealedOver(sound, sound[:used]), "paniclog.crc")
	s.Invalid("crc-0-embedded", "an embedded CRC of 0", set32(sound, crcOffset, 0), "paniclog.crc")
	s.Valid("litter", "free space holds stale bytes, under the CRC",
		edit(embedded(6), func(b *paniclog.Buffer) { b.Litter = []paniclog.Litter{{Offset: used + 100, Data: []byte("stale")}} }))

	const extendedSize, smallCovered = 0x13ff80, 12288
	padded := func(data []byte, size int) []byte { return slices.Concat(data, make([]byte, size-len(data))) }
	mac, old := layOut(macOS(3)), layOut(macOS(2))
	sent := mac.Encode()[:mac.OtherLog.Span().End()]
	extended, small := sealedOver(sent, padded(sent, extendedSize)), sealedOver(padded(sent, smallCovered+56), padded(sent, smallCovered))
	s.Valid("macos-crc-0", "a Mac without a coprocessor leaves the CRC 0", set32(sent, crcOffset, 0), "paniclog.no-crc")
	s.Valid("macos-crc-extended", "the used part of an extended buffer, whose CRC covers the zeros that were not sent", extended)
	s.Valid("macos-crc-small", "the CRC of the small buffer leaves out its last 56 bytes", cases.Flip(small, smallCovered))
	s.Valid("macos-crc-flushed", "the CRC covers only the flushed part, as in xnu-4570.20", sealedOver(old.Encode(), old.Encode()[:old.OtherLog.Span().End()]))
	s.Invalid("macos-crc-wrong", "one bit of an extended buffer's text is wrong", cases.Flip(extended, int64(mac.PanicLog.Offset)), "paniclog.crc")
	s.Invalid("macos-crc-small-changed", "the last covered byte of the small buffer is set", cases.Flip(small, smallCovered-1), "paniclog.crc")
	s.Invalid("macos-crc-small-extended", "a byte follows the small buffer, outside its CRC", cases.Extend(small, 1), "paniclog.crc")
	s.Invalid("macos-crc-flushed-v3", "the CRC covers only the flushed part, in a header that is newer than that habit", sealedOver(mac.Encode(), sent), "paniclog.crc")
	s.Invalid("macos-crc-wrong-v2", "one bit of the CRC of version 2 is wrong", cases.Flip(old.Encode(), crcOffset), "paniclog.crc")
	s.Invalid("crc-extended-embedded", "an embedded CRC covers the zeros of a Mac's extended buffer", sealedOver(sound, padded(sound, extendedSize)), "paniclog.crc")
	s.Invalid("macos-crc-0-cut", "a buffer without a CRC ends inside its other log", cases.Cut(set32(sent, crcOffset, 0), 1), "paniclog.section-bounds")
}

func sections(s *cases.Suite) {
	change := func(change func(b *paniclog.Buffer)) []byte { return edit(embedded(6), change) }
	toEnd := func(b *paniclog.Buffer) { b.OtherLog.Length = smallSize - b.OtherLog.Offset }
	s.Valid("section-to-end", "the other log ends with the buffer", change(toEnd))
	s.Invalid("section-past-end", "the other log ends one byte after the buffer",
		change(func(b *paniclog.Buffer) { toEnd(b); b.OtherLog.Length++ }), "paniclog.section-bounds")
	s.Invalid("section-length-wraps", "offset plus length wraps to 0 in 32 bits",
		change(func(b *paniclog.Buffer) { b.PanicLog.Length = -b.PanicLog.Offset }), "paniclog.section-bounds")
	s.Invalid("section-offset-wraps", "an offset is -1 as a signed number",
		change(func(b *paniclog.Buffer) { b.Stackshot.Offset = math.MaxUint32 }), "paniclog.section-bounds")
	s.Valid("section-empty-anywhere", "an empty section has an offset far outside", change(func(b *paniclog.Buffer) { b.Initiator.Offset = math.MaxUint32 }))
	s.Valid("sections-reordered", "the panic log comes last", change(func(b *paniclog.Buffer) { b.PanicLog.Offset = smallSize - b.PanicLog.Length }))
	s.Valid("sections-touch-reversed", "the panic log starts where the other log ends",
		change(func(b *paniclog.Buffer) { b.PanicLog.Offset = b.OtherLog.Offset + b.OtherLog.Length }))
	s.Invalid("sections-overlap-reversed", "the panic log starts at the other log's last byte",
		change(func(b *paniclog.Buffer) { b.PanicLog.Offset = b.OtherLog.Offset + b.OtherLog.Length - 1 }), "paniclog.overlap")
	s.Invalid("section-in-header", "the panic log starts at the header's last byte", change(func(b *paniclog.Buffer) { b.PanicLog.Offset-- }), "paniclog.overlap")
	s.Invalid("section-at-0", "the panic log has the offset 0", change(func(b *paniclog.Buffer) { b.PanicLog.Offset = 0 }), "paniclog.overlap")
	s.Valid("sections-touch", "the panic log ends where the stackshot starts", change(func(b *paniclog.Buffer) { b.PanicLog.Length = b.Stackshot.Offset - b.PanicLog.Offset }))
	s.Invalid("sections-overlap", "the panic log takes the stackshot's first byte",
		change(func(b *paniclog.Buffer) { b.PanicLog.Length = b.Stackshot.Offset - b.PanicLog.Offset + 1 }), "paniclog.overlap")
	s.Invalid("section-inside-another", "the initiator lies inside the panic log",
		change(func(b *paniclog.Buffer) { b.Initiator = paniclog.Section{Offset: b.PanicLog.Offset + 1, Length: 4} }), "paniclog.overlap")

	endAsLength := func(b *paniclog.Buffer) { b.PanicLog.Length += b.PanicLog.Offset }
	s.Valid("nested-panic", "a nested panic stored the end of the panic log as its length", edit(withFlags(embedded(6), embeddedNested), endAsLength), "paniclog.nested-overlap")
	s.Valid("nested-panic-macos", "overlap after a nested panic, whose flag is another on macOS", edit(withFlags(macOS(3), macOSNested), endAsLength), "paniclog.nested-overlap")
	s.Invalid("nested-flag-of-other-header", "overlap in a macOS buffer with the embedded flag of a nested panic",
		edit(withFlags(macOS(3), embeddedNested), endAsLength), "paniclog.overlap")
	s.Valid("other-log-unopened", "an early flush left the other log at 0, with the write position as its length",
		change(func(b *paniclog.Buffer) { b.OtherLog = paniclog.Section{Length: b.OtherLog.Offset} }), "paniclog.other-log-unopened")
}

func stackshots(s *cases.Suite) {
	with := func(p paniclog.Panic, stackshot []byte) []byte {
		p.Stackshot = stackshot
		return whole(p)
	}
	plain, packed := kcdatacases.Stackshot(), kcdatacases.CompressedStackshot()
	compressed := withFlags(embedded(6), embeddedCompressed)
	s.Valid("stackshot-compressed", "a compressed stackshot, as panics normally have", with(compressed, packed))
	s.Valid("stackshot-failed", "no stackshot, with a flag that says why", whole(paniclog.Panic{Size: 512, Flags: 0x10, Log: panicText}))
	s.Valid("stackshot-elsewhere", "a Mac without the extended buffer says that it has a stackshot, but keeps it elsewhere", with(macOS(3), nil))
	s.Valid("stackshot-warning", "junk follows the END of the stackshot", with(embedded(6), cases.Extend(plain, 1)), "kcdata.trailing-data")
	s.Invalid("stackshot-no-end", "the stackshot's length leaves out its END", with(embedded(6), cases.Cut(plain, 16)), "kcdata.missing-end")
	s.Invalid("stackshot-zeroed", "the stackshot is all zeros", with(embedded(6), make([]byte, 64)), "kcdata.magic")
	s.Invalid("stackshot-adler", "the stackshot was damaged before the buffer was sealed", with(compressed, cases.Flip(packed, int64(len(packed)-17))), "kcdata.adler32")
	s.Invalid("stackshot-cut", "the file ends inside the stackshot", whole(embedded(6))[:512], "paniclog.section-bounds")
}
