package paniclogcases

import (
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/corpus/internal/kcdatacases"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
)

// corefileLine is what an Arm kernel logs after it has taken the length of its copy.
const corefileLine = "\nBeginning dump of panic region of size 0x400\n"

// dumping returns a panic that is writing its corefile, and has logged so much since it began.
func dumping(p paniclog.Panic, since string) paniclog.Panic {
	p.Size, p.OtherLog = 0, p.OtherLog+"Writing local cores...\n"+since
	return p
}

// copyOf returns a buffer up to so many bytes before the end of its other log.
func copyOf(b *paniclog.Buffer, lost int) []byte {
	return slices.Clone(b.Encode()[:int(b.OtherLog.Span().End())-lost])
}

func corefileCopies(s *cases.Suite) {
	const warning, cut = "paniclog.corefile-copy", "paniclog.section-bounds"
	copied := func(p paniclog.Panic, change func(*paniclog.Buffer)) []byte {
		b := layOut(dumping(p, corefileLine))
		change(b)
		return copyOf(b, len(corefileLine))
	}
	asIs := func(*paniclog.Buffer) {}
	s.Valid("corefile-copy", "the start of the buffer that an Arm kernel saves in its corefile", copied(embedded(6), asIs), warning)
	s.Valid("corefile-copy-v4", "a corefile's copy from the first kernel that saves one", copied(embedded(4), asIs), warning)
	s.Invalid("corefile-copy-v3", "a buffer ends like a corefile's copy, but is older than those", copied(embedded(3), asIs), cut)
	s.Invalid("corefile-copy-macos", "a macOS buffer ends like a corefile's copy, which only Arm has", copied(macOS(3), func(b *paniclog.Buffer) { b.Version = 4 }), cut)
	s.Invalid("corefile-copy-cut", "a corefile's copy has lost its last byte", cases.Cut(copied(embedded(6), asIs), 1), cut)
	full := dumping(embedded(6), "")
	full.Size = layOut(full).OtherLog.Span().End()
	s.Valid("corefile-mark-at-end", "a whole buffer ends with the line that a corefile's copy ends with", whole(full))
	s.Invalid("corefile-copy-unopened", "a buffer ends like a corefile's copy, but its other log was never opened", copied(embedded(6), func(b *paniclog.Buffer) {
		b.Litter = []paniclog.Litter{{Offset: int64(b.OtherLog.Offset), Data: b.OtherLog.Data}}
		b.OtherLog = paniclog.Section{Length: b.OtherLog.Offset + b.OtherLog.Length}
	}), cut)
	s.Valid("corefile-copy-ext", "a corefile's copy points to an ext log, which lies far past its end",
		copyOf(layOut(dumping(embedded(6), corefileLine), entry("queue", "depth=32")), len(corefileLine)), warning)
	s.Valid("corefile-copy-ext-after-log", "the ext log of a corefile's copy starts where the other log ends", copied(embedded(6), func(b *paniclog.Buffer) {
		b.Ext = paniclog.Section{Offset: b.OtherLog.Offset + b.OtherLog.Length, Length: 8}
	}), warning)
	s.Invalid("corefile-copy-ext-in-log", "the ext log of a corefile's copy starts at the other log's last byte", copied(embedded(6), func(b *paniclog.Buffer) {
		b.Ext = paniclog.Section{Offset: b.OtherLog.Offset + b.OtherLog.Length - 1, Length: 8}
	}), cut)
	s.Invalid("corefile-copy-stackshot-long", "the stackshot of a corefile's copy ends after the file",
		copied(embedded(6), func(b *paniclog.Buffer) { b.Stackshot.Length += 1000 }), cut)
	s.Invalid("corefile-copy-stackshot-damaged", "the stackshot of a corefile's copy has no END",
		copied(embedded(6), func(b *paniclog.Buffer) { b.Stackshot.Length -= 16 }), warning, "kcdata.missing-end")
	lacking := func(lost int) []byte { return copyOf(layOut(dumping(embedded(6), strings.Repeat(".", lost))), lost) }
	s.Valid("corefile-copy-long-line", "a corefile's copy lacks 128 bytes of the other log", lacking(128), warning)
	s.Invalid("corefile-copy-many-lines", "a buffer is cut where a corefile's copy ends, but lacks more than a line of the other log", lacking(129), cut)

	nested := paniclog.Panic{Flags: embeddedNested, Log: panicText}
	endAsLength := func(more uint32) func(*paniclog.Buffer) {
		return func(b *paniclog.Buffer) { b.PanicLog.Length += b.PanicLog.Offset + more }
	}
	s.Valid("corefile-copy-nested", "a nested panic stored the panic log's end as its length, so it passes the end of a corefile's copy",
		copied(nested, endAsLength(0)), warning, "paniclog.nested-overlap")
	nested.Size = 177 + int64(len(panicText))
	s.Valid("nested-panic-full", "the end that a nested panic stored as a length is that of the buffer", edit(nested, endAsLength(0)))
	s.Invalid("nested-panic-past-end", "after a nested panic, the panic log's length is too large even for an end", edit(nested, endAsLength(1)), cut)
	s.Valid("nested-panic-no-text", "the end that a nested panic stored as a length is where the panic log starts",
		edit(paniclog.Panic{Size: 256, Flags: embeddedNested}, endAsLength(0)))
	s.Invalid("nested-panic-before-start", "after a nested panic, the panic log's length is too small for an end, and too large for a length",
		edit(nested, func(b *paniclog.Buffer) { b.PanicLog.Length = b.PanicLog.Offset - 1 }), cut)
	s.Invalid("end-as-length-not-nested", "the panic log's length is its end, though no panic was nested",
		edit(paniclog.Panic{Size: nested.Size, Log: panicText}, endAsLength(0)), cut)
	s.Invalid("end-as-length-macos", "the panic log's length is its end, in a macOS buffer with the embedded flag of a nested panic",
		edit(paniclog.Panic{Platform: paniclog.MacOS, Size: 56 + int64(len(panicText)), Flags: embeddedNested, Log: panicText}, endAsLength(0)), cut)
}

// failedSteps has what is left when a step of the kernel's panic path fails or is skipped.
func failedSteps(s *cases.Suite) {
	const failedSync, failedError, incomplete, failedNested, compressFailed = 0x4, 0x8, 0x10, 0x20, 0x400
	without := func(flags uint64, other string) paniclog.Panic {
		return paniclog.Panic{Size: smallSize, Flags: flags, Log: panicText, OtherLog: other}
	}
	s.Valid("stackshot-no-sync", "the other processors did not stop, so there is no stackshot", whole(without(failedSync, "!! no stackshot !!\n")))
	s.Valid("stackshot-no-compressor", "the compressor found no room, and the stackshot was erased", whole(without(compressFailed|incomplete, "incomplete\n")))
	s.Valid("stackshot-interrupted", "a nested panic wrote its text over the start of the stackshot, whose rest stays", edit(without(embeddedNested|incoherent, "panic again\n"),
		func(b *paniclog.Buffer) {
			b.Litter = []paniclog.Litter{{Offset: b.OtherLog.Span().End(), Data: kcdatacases.Stackshot()[b.OtherLog.Length:]}}
		}), "paniclog.incoherent")
	s.Valid("panic-log-fills-buffer", "the panic log takes all room, and the empty other log lies past the end",
		edit(paniclog.Panic{Size: 177 + int64(len(panicText)), Flags: failedError, Log: panicText}, func(b *paniclog.Buffer) { b.OtherLog.Offset += 8 }))

	late := func(p paniclog.Panic, text string) []byte {
		return cases.Overwrite(whole(p), layOut(p).OtherLog.Span().End(), text)
	}
	const lastWords = "\nPlease report this panic\n"
	sealed := embedded(6)
	sealed.MiscData = []byte(lastWords)
	s.Valid("misc-data", "misc data follows the other log, under the CRC", whole(sealed))
	s.Valid("unflushed", "the kernel printed a line after its last flush", late(embedded(6), lastWords), "paniclog.unflushed")
	s.Valid("unflushed-macos", "a Mac printed a line after its last flush", late(macOS(3), lastWords), "paniclog.unflushed")
	s.Invalid("unflushed-no-line", "what follows the other log outside the CRC is no whole line", late(embedded(6), "junk"), "paniclog.crc")
	s.Invalid("unflushed-and-damaged", "a line follows the last flush, and a bit of free space is set", cases.Flip(late(embedded(6), lastWords), smallSize-1), "paniclog.crc")

	// The second of three entries does not fit, and litter lies so far into the rest of the region.
	littered := func(flags uint64, at int, litter string) []byte {
		p := without(flags, "failed\n")
		p.Size = 100_000
		b := layOut(p, entry("a", "first"), sized("b", room-overhead), entry("c", ""))
		copy(b.Ext.Data[8+overhead+len("first")+at:], litter)
		b.Seal()
		return b.Encode()
	}
	state := strings.Repeat("\xa5", 64)
	s.Valid("cut-off-over-litter", "a cut-off leaves what a failed stackshot had written there", littered(incomplete, 0, state), "paniclog.cut-off")
	s.Valid("cut-off-over-late-litter", "a cut-off leaves zeros, and then what a failed stackshot had written", littered(failedNested, 25, state), "paniclog.cut-off")
	s.Valid("cut-off-over-sparse-litter", "what a failed stackshot had written reads as all the missing entries",
		littered(failedError, 0, strings.Repeat("\x01"+strings.Repeat("\x00", 24), 2)), "paniclog.cut-off")
	s.Invalid("cut-off-litter-unexplained", "litter follows a cut-off, though no stackshot was begun", littered(failedSync, 0, state), "paniclog.data-id")
}
