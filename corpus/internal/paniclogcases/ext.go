package paniclogcases

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
)

const (
	countOffset = 4
	// overhead is what an entry of version 2 takes besides its data, with an id of one byte.
	overhead = 26
	// room is what the largest ext log has for entries.
	room = paniclog.MaxExtSize - 8
)

func extLogs(s *cases.Suite) {
	queue, link := entry("queue", "depth=32"), paniclog.Entry{UUID: network, DataID: "link", Data: []byte{0, 1, 0xfe, 0xff}}
	s.Valid("ext-v2", "a bare ext log with two entries", ext(2, queue, link))
	s.Valid("ext-v1", "version 1, whose entries have no flags", ext(1, queue, link))
	s.Valid("ext-empty-data", "an entry with no data", ext(2, entry("idle", "")))
	s.Valid("ext-empty-id", "an entry with an empty data id", ext(2, entry("", "x")))
	s.Valid("ext-smallest-v2", "the smallest entry of version 2, which is 25 zeros", ext(2, paniclog.Entry{}))
	s.Valid("ext-smallest-v1", "the smallest entry of version 1, which is 21 zeros", ext(1, paniclog.Entry{}))
	s.Valid("ext-id-31", "the longest data id", ext(2, entry(strings.Repeat("i", 31), "x")))
	s.Valid("ext-id-not-utf8", "a data id was cut inside a character", ext(2, entry(strings.Repeat("i", 30)+"\xc3", "x")))
	s.Valid("ext-escapes", "an id and data hold quotes and terminal escapes", ext(2, entry("\"\x1b[2J\n", "\x1b]0;title\a")))
	s.Valid("ext-repeated", "the same UUID and id twice", ext(2, queue, queue))
	s.Valid("ext-unsorted", "entries of one UUID are apart and out of order", ext(2, entry("b", "2"), link, entry("a", "1")))
	s.Valid("ext-claimed", "a claimed buffer, written whole with the zeros after its text", ext(2, entry("log", "last command: flush"+strings.Repeat("\x00", 45))))
	s.Valid("ext-data-like-log", "an entry's data is itself an ext log", ext(2, entry("inner", string(ext(2, queue)))))
	s.Valid("ext-separate-key", "an entry asks for a key of its own", ext(2, flagged(queue, paniclog.SeparateKey), link))
	s.Valid("ext-separate-key-clash", "separate keys are those of the report, and of one another", ext(2, link,
		flagged(entry("panicString", "forged"), paniclog.SeparateKey), flagged(entry("ExtensiblePaniclog", "forged"), paniclog.SeparateKey),
		flagged(entry("k", "1"), paniclog.SeparateKey), flagged(entry("k", "2"), paniclog.SeparateKey), flagged(entry("k#2", "3"), paniclog.SeparateKey)))
	s.Valid("ext-option-as-flag", "an entry has the value of the separate-key option, not of its flag", ext(2, flagged(queue, 2)), "paniclog.unknown-flags")
	s.Valid("ext-flag-31", "an entry has the highest flag", ext(2, flagged(queue, 1<<31|1)), "paniclog.unknown-flags")

	panicked := registry(queue)
	must(0, panicked.PanicWithData(network, []byte("assertion state")))
	s.Valid("ext-panic-with-data", "the data of panic_with_data comes first", panicked.ExtLog(2).Encode())
	var many []paniclog.Entry
	for i := range 150 {
		many = append(many, entry(strconv.Itoa(i), ""))
	}
	s.Valid("ext-150-entries", "more entries than MAX_EXT_PANICLOG_LOGS, which the kernel never applies", ext(2, many...))
}

func brokenExtLogs(s *cases.Suite) {
	sound := ext(2, entry("a", "first"), entry("b", "second"))
	const firstLength, secondEntry = 8 + overhead - 4, 8 + overhead + 5
	const secondLength = secondEntry + overhead - 4
	s.Invalid("ext-3-bytes", "the file ends inside the version", sound[:3], "paniclog.short-header").Force()
	s.Invalid("ext-7-bytes", "the file ends inside the count", sound[:7], "paniclog.ext-size").Force()
	s.Invalid("ext-version-0", "the version is 0", set32(sound, 0, 0), "paniclog.ext-version").Force()
	s.Invalid("ext-version-3", "the version is unknown", set32(sound, 0, 3), "paniclog.ext-version").Force()
	s.Invalid("ext-version-255", "the version is the largest of one byte", set32(sound, 0, 255), "paniclog.ext-version").Force()
	s.Invalid("ext-big-endian", "the version has its bytes swapped", set32(sound, 0, 2<<24), "paniclog.magic").Force()
	s.Invalid("ext-count-0", "a log of no entries", ext(2), "paniclog.ext-count").Force()
	s.Invalid("ext-count-0-with-entries", "entries follow a count of 0", set32(sound, countOffset, 0), "paniclog.ext-count").Force()
	s.Invalid("ext-count-low", "the count is one too low", set32(sound, countOffset, 1), "paniclog.ext-leftover").Force()
	s.Invalid("ext-count-high", "the count is one too high", set32(sound, countOffset, 3), "paniclog.missing-entries").Force()
	s.Invalid("ext-count-max", "the count asks a trusting reader for all memory", set32(sound, countOffset, math.MaxUint32), "paniclog.missing-entries").Force()
	s.Invalid("ext-terminator", "a zero follows the last entry", cases.Extend(sound, 0), "paniclog.ext-leftover").Force()
	s.Invalid("ext-cut-after-count", "the file ends after the count", sound[:8], "paniclog.missing-entries").Force()
	s.Invalid("ext-cut-between-entries", "the file ends after the first entry", sound[:secondEntry], "paniclog.missing-entries").Force()
	s.Invalid("ext-cut-in-uuid", "the file ends inside a UUID", sound[:secondEntry+15], "paniclog.entry-bounds").Force()
	s.Invalid("ext-cut-in-id", "the file ends before the NUL of a data id", sound[:secondLength-1], "paniclog.entry-bounds").Force()
	s.Invalid("ext-cut-in-longest-id", "the file ends before the NUL of a data id of 31 bytes",
		cases.Cut(ext(2, entry(strings.Repeat("i", 31), "")), 5), "paniclog.entry-bounds").Force()
	s.Invalid("ext-cut-in-length", "the file ends inside a length", sound[:secondLength+3], "paniclog.entry-bounds").Force()
	s.Invalid("ext-cut-in-data", "the last byte of data is missing", cases.Cut(sound, 1), "paniclog.entry-bounds").Force()
	s.Invalid("ext-length-low", "the last length is one too low", set32(sound, secondLength, 5), "paniclog.ext-leftover").Force()
	s.Invalid("ext-length-wraps", "a length wraps a 32-bit offset back to its own entry", set32(sound, firstLength, math.MaxUint32-overhead+1), "paniclog.entry-bounds").Force()
	s.Invalid("ext-id-32", "a data id of 32 bytes before its NUL", ext(2, entry(strings.Repeat("i", 32), "x")), "paniclog.data-id").Force()
	s.Invalid("ext-id-padded", "a data id is padded to 32 bytes", ext(2, entry("a"+strings.Repeat("\x00", 30), "x")), "paniclog.ext-leftover").Force()
	s.Invalid("ext-v1-with-flags", "entries of version 2 under the version 1", set32(sound, 0, 1), "paniclog.entry-bounds").Force()
	s.Invalid("ext-v2-without-flags", "entries of version 1 under the version 2", set32(ext(1, entry("queue", "x"))[:8+16+6+3], 0, 2), "paniclog.entry-bounds").Force()
}

func bareCutOffs(s *cases.Suite) {
	cut := registry(sized("a", 20000), sized("b", 20000), sized("c", 5)).ExtLog(2).Encode()
	s.Valid("ext-largest", "one entry fills the largest log exactly", ext(2, sized("a", room-overhead)))
	s.Invalid("ext-too-large", "a log is one byte larger than the largest", ext(2, sized("a", room-overhead+1)), "paniclog.ext-size").Force()
	s.Valid("cut-off", "the second of three entries does not fit; the zeros after the first would read as more", cut, "paniclog.cut-off")
	s.Valid("cut-off-v1", "a cut-off in version 1", registry(sized("a", 100), sized("b", 32700)).ExtLog(1).Encode(), "paniclog.cut-off")
	s.Valid("cut-off-no-entry", "the only handle is of the largest allowed size, and does not fit",
		registry(sized("a", paniclog.MaxExtSize-overhead+1)).ExtLog(2).Encode(), "paniclog.cut-off")
	s.Valid("cut-off-no-tail", "the first entry fills the log, so no zeros follow", registry(sized("a", room-overhead), entry("b", "")).ExtLog(2).Encode(), "paniclog.cut-off")
	s.Valid("cut-off-short-tail", "fewer zeros follow than an entry needs", registry(sized("a", room-overhead-3), entry("b", "")).ExtLog(2).Encode(), "paniclog.cut-off")
	s.Valid("cut-off-one-byte-short", "a log was cut off one byte below the largest size, as in a nearly full buffer", cases.Cut(cut, 1), "paniclog.cut-off")
	squeezed := set32(ext(2, entry("a", "first")), countOffset, 3)
	s.Valid("cut-off-one-zero", "a small log lacks two entries, and has one zero in their place", cases.Extend(squeezed, 0), "paniclog.cut-off")
	s.Valid("cut-off-only-zeros", "a small log has only zeros after its count, which is too little to recognise it by",
		cases.Extend(squeezed[:8], make([]byte, 100)...), "paniclog.cut-off").Force()
	s.Valid("cut-off-or-empty-entries", "the zeros after an entry are exactly the two empty ones that the count asks for", cases.Extend(squeezed, make([]byte, 50)...))
	s.Invalid("cut-off-one-nonzero", "a small log lacks two entries, and has a 1 in their place", cases.Extend(squeezed, 1), "paniclog.entry-bounds").Force()
	s.Invalid("cut-off-litter", "the last byte after a cut-off is set", cases.Flip(cut, int64(len(cut)-1)), "paniclog.ext-leftover").Force()
	s.Invalid("cut-off-count-corrected", "the count was lowered to the entries that fit", set32(cut, countOffset, 1), "paniclog.ext-leftover").Force()
	s.Invalid("cut-off-inside-entry", "the log was cut at its largest size, inside an entry",
		slices.Clip(ext(2, sized("a", 20000), sized("b", 20000))[:paniclog.MaxExtSize]), "paniclog.entry-bounds").Force()
}

// withExt returns a buffer that has the given bytes as its ext log, so far from its end.
func withExt(version uint32, data []byte, gap int) []byte {
	return edit(embedded(version), func(b *paniclog.Buffer) {
		b.Ext = paniclog.Section{Offset: uint32(smallSize - gap - len(data)), Length: uint32(len(data)), Data: data}
	})
}

func extInBuffers(s *cases.Suite) {
	queue := entry("queue", "depth=32")
	v1, v2 := ext(1, queue), ext(2, queue)
	s.Valid("buffer-ext-v1", "a header of version 5 with an ext log of version 1", withExt(5, v1, 0))
	s.Valid("buffer-ext-v2", "a header of version 6 with an ext log of version 2", withExt(6, v2, 0))
	s.Valid("buffer-ext-too-new", "a header of version 5 with an ext log of version 2", withExt(5, v2, 0), "paniclog.version-pair")
	s.Valid("buffer-ext-too-old", "a header of version 6 with an ext log of version 1", withExt(6, v1, 0), "paniclog.version-pair")
	s.Valid("buffer-ext-newer-header", "a later header may go with any ext log", edit(embedded(6), func(b *paniclog.Buffer) {
		b.Version, b.Ext = 7, paniclog.Section{Offset: uint32(smallSize - len(v2)), Length: uint32(len(v2)), Data: v2}
	}), "paniclog.newer-header")
	s.Valid("buffer-ext-early", "the ext log ends one byte before the buffer", withExt(6, v2, 1), "paniclog.ext-position")
	s.Invalid("buffer-ext-version-3", "the ext log in a sealed buffer has an unknown version", withExt(6, set32(v2, 0, 3), 0), "paniclog.ext-version")
	s.Invalid("buffer-ext-7-bytes", "an ext log of 7 bytes, where there was room for more", withExt(6, v2[:7], 0), "paniclog.ext-size")
	s.Invalid("buffer-ext-missing", "an entry is missing, where there was room for it", withExt(6, set32(v2, countOffset, 2), 0), "paniclog.missing-entries")
	s.Invalid("buffer-ext-entry-bounds", "an entry ends after the ext log, though inside the buffer",
		withExt(6, cases.Cut(v2, 1), 1), "paniclog.entry-bounds", "paniclog.ext-position")
	s.Invalid("buffer-ext-cut", "the file ends inside the ext log", cases.Cut(withExt(6, v2, 0), 1), "paniclog.section-bounds")
}

func bufferCutOffs(s *cases.Suite) {
	const reserve = 64 << 10 // OTHER_LOG_REQUIRED_SIZE
	used := layOut(embedded(6)).OtherLog.Span().End()
	withFree := func(free int64) *paniclog.Buffer {
		p := embedded(6)
		p.Size = used + free
		return layOut(p, sized("a", 10), sized("b", 10))
	}
	const first, both = 8 + overhead + 10, 8 + 2*(overhead+10)
	s.Valid("free-below-32k", "with one byte less than 32 KiB free, the kernel writes no ext log", withFree(paniclog.MaxExtSize-1).Encode())
	s.Valid("free-32k", "with 32 KiB free, the kernel's subtraction wraps and the whole log is written", withFree(paniclog.MaxExtSize).Encode())
	s.Valid("squeezed-fits", "the log fills exactly what the other log's reserve leaves", withFree(reserve+both).Encode())
	failed := withFree(reserve + both)
	failed.Flags = embeddedIncomplete
	failed.Seal()
	s.Valid("squeezed-fits-after-failure", "the log fills exactly what the reserve leaves, where a failed stackshot could have left litter", failed.Encode())
	s.Valid("squeezed", "the reserve leaves one byte too few for the second entry", withFree(reserve+both-1).Encode(), "paniclog.cut-off")
	s.Valid("squeezed-8-bytes", "the reserve leaves room for the version and the count", withFree(reserve+8).Encode(), "paniclog.cut-off")
	s.Valid("squeezed-1-byte", "the reserve leaves one byte", withFree(reserve+1).Encode(), "paniclog.cut-off")

	// The kernel's position, when it set the reserve aside, is the end of the other log here.
	moved := func(offset, length int) []byte {
		b := withFree(reserve + first)
		b.OtherLog = paniclog.Section{Offset: uint32(int(used) + offset), Length: uint32(length), Data: []byte(otherText[:length])}
		b.Seal()
		return b.Encode()
	}
	s.Valid("squeezed-at-log-start", "all of the other log was written after the cut-off", moved(0, 10), "paniclog.cut-off")
	s.Invalid("squeezed-before-log", "the reserve starts one byte before the other log, so nothing forced a cut-off", moved(1, 10), "paniclog.missing-entries")
	s.Invalid("squeezed-after-log", "the reserve starts one byte after the other log, so nothing forced a cut-off", moved(-11, 10), "paniclog.missing-entries")
	short := set32(ext(2, sized("a", 10)), countOffset, 2)
	s.Invalid("squeezed-without-log", "the reserve starts at 0, but there is no other log, so nothing forced a cut-off",
		edit(paniclog.Panic{Size: reserve + first, Log: panicText}, func(b *paniclog.Buffer) {
			b.OtherLog, b.Ext = paniclog.Section{}, paniclog.Section{Offset: reserve, Length: first, Data: short}
		}), "paniclog.missing-entries")
}
