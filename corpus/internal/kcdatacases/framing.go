package kcdatacases

import (
	"math"
	"math/bits"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

func kinds(s *cases.Suite) {
	s.Valid("stackshot", "a stackshot of one task with one thread", encode(oneTask()))
	s.Valid("empty", "BEGIN and END, with nothing between", encode(stackshot()))
	s.Valid("delta-stackshot", "a delta, which also uses types from the range of full stackshots",
		encode(kcdata.NewBuilder(kcdata.DeltaStackshot).Item(0x912, fill(8)).Open(task, 1).Item(0x940, fill(76)).Array(threadDelta, 2, fill(128)).Close()))
	s.Valid("corpse", "a corpse, which holds an exit reason's type outside its own range",
		encode(corpse().Item(0x805, fill(4)).Item(0x809, cString("Safari")).Item(0x80e, fill(16)).Item(exitReason, fill(20))))
	s.Valid("exit-reason", "an exit reason with its description", encode(reason()))
	s.Valid("backtrace-info", "a lightweight corpse, whose magic Apple's own readers do not know",
		encode(kcdata.NewBuilder(kcdata.BacktraceInfo).Item(0xaff, zeros(4)).Array(0xa25, 2, fill(16)).Item(0xa22, fill(8+12)).Item(0xa01, fill(4))))
	s.Valid("test-config", "an XNUPOST configuration, which holds a stackshot's type",
		encode(kcdata.NewBuilder(kcdata.TestConfig).Item(0x90e, cString("kernPOST=1"))))
}

func markers(s *cases.Suite) {
	sound, small := encode(oneTask()), encode(stackshot().Item(pid, fill(4)))
	end := last(sound)
	s.Invalid("magic-unknown", "one bit of the magic is wrong", cases.Flip(sound, 0), "kcdata.magic").Force()
	s.Invalid("magic-is-end", "the buffer starts with END", setType(sound, 0, kcdata.End), "kcdata.magic").Force()
	s.Invalid("ktrace-prefix", "a 16-byte chunk header comes before BEGIN", slices.Concat(set(zeros(16), 0, 4, 0x8002), sound), "kcdata.magic").Force()
	s.Invalid("big-endian", "an empty buffer with its bytes swapped",
		setType(setType(encode(stackshot()), 0, swap(kcdata.Stackshot)), firstItem, swap(kcdata.End)), "kcdata.byte-order")

	s.Valid("begin-flags-0", "BEGIN without flags, as before xnu-3789", setFlags(sound, 0, 0))
	s.Valid("begin-flags-unknown", "BEGIN has an unknown flag", setFlags(sound, 0, 0x180), "kcdata.unknown-flags")
	s.Valid("end-flags-unknown", "END has an unknown flag", setFlags(sound, end, 1<<63), "kcdata.unknown-flags")
	s.Invalid("begin-size-total", "BEGIN holds the total length, as libkdd's diagram suggests", setSize(sound, 0, uint64(len(sound))), "kcdata.marker-size")
	s.Invalid("begin-size-1", "BEGIN has the size 1", setSize(sound, 0, 1), "kcdata.marker-size")
	s.Invalid("end-size-16", "END has a payload", cases.Extend(setSize(sound, end, 16), zeros(16)...), "kcdata.marker-size")

	s.Invalid("magic-only", "the file is only the four bytes of a magic", sound[:4], "kcdata.truncated")
	s.Invalid("begin-only", "the file ends after BEGIN", sound[:kcdata.HeaderSize], "kcdata.missing-end")
	s.Invalid("end-missing", "the file ends after its last item", sound[:end], "kcdata.missing-end")
	s.Invalid("end-4-bytes", "END is only its type, as in the example of libkdd's README", sound[:end+4], "kcdata.truncated")
	s.Invalid("end-15-bytes", "END lacks its last byte", cases.Cut(sound, 1), "kcdata.truncated")
	s.Invalid("end-zeroed", "zeros stand where END belongs", cases.Extend(sound[:end], zeros(64)...), "kcdata.zero-type")
	s.Invalid("type-0", "an item has the reserved type 0", setType(small, firstItem, 0), "kcdata.zero-type")
	s.Invalid("second-begin", "a second BEGIN stands among the items", raw(kcdata.ExitReason, 0, nil), "kcdata.stray-marker")
	s.Invalid("cut-then-whole", "a whole buffer follows one that has no END", slices.Concat(sound[:end], small), "kcdata.stray-marker")
	s.Valid("type-swapped-magic", "an item's type is a byte-swapped magic, and so merely unknown", encode(stackshot().Item(swap(kcdata.CrashInfo), fill(4))))

	s.Valid("zeros-after-end", "the dump of a whole allocation", cases.Extend(sound, zeros(1360)...))
	s.Valid("one-zero-after-end", "the zeros after END need no alignment", cases.Extend(sound, 0))
	s.Valid("junk-after-end", "one byte among the zeros after END is set", cases.Extend(sound, 0, 0, 0, 7, 0), "kcdata.trailing-data")
	s.Valid("two-buffers", "two buffers laid end to end", slices.Concat(sound, small), "kcdata.trailing-data")
}

func swap(t kcdata.Type) kcdata.Type { return kcdata.Type(bits.ReverseBytes32(uint32(t))) }

func sizes(s *cases.Suite) {
	sound := encode(stackshot().Item(unknown, fill(32)))
	s.Valid("unknown-type", "an item of an unknown type", sound)
	s.Valid("size-0", "an item with no payload", encode(stackshot().Item(unknown, nil)))
	s.Valid("payload-like-end", "a payload holds the bytes of END", encode(stackshot().Item(unknown, sound[last(sound):])))
	s.Invalid("size-swallows-end", "an item's size takes in END", setSize(sound, firstItem, 48), "kcdata.missing-end")
	s.Invalid("size-past-file", "an item ends 16 bytes after the file", setSize(sound, firstItem, 64), "kcdata.truncated")
	s.Invalid("size-wraps-to-self", "16 plus the size wraps to 0 in 32 bits, so a naive reader never ends",
		setSize(sound, firstItem, math.MaxUint32-15), "kcdata.truncated")
	s.Invalid("size-negative", "the size is negative as a signed number", setSize(sound, firstItem, 1<<31), "kcdata.truncated")
	s.Invalid("cut-in-payload", "the file ends inside a payload", sound[:firstItem+40], "kcdata.truncated")
	s.Invalid("cut-in-header", "the file ends inside an item's header", sound[:firstItem+8], "kcdata.truncated")
	s.Invalid("size-8", "a u64 is not padded, as in Apple's hand-made tests", raw(absoluteTime, 0, fill(8)), "kcdata.alignment")
	s.Invalid("size-17", "a size is one past a multiple of 16", raw(unknown, 0x80, fill(17)), "kcdata.alignment")
	s.Invalid("size-15", "a size is one short of a multiple of 16", raw(unknown, 0x80, fill(15)), "kcdata.alignment")
	s.Invalid("size-without-padding", "the padding is there, but the size does not count it",
		setSize(encode(stackshot().Item(absoluteTime, fill(8))), firstItem, 8), "kcdata.zero-type")
}

func flagStyles(s *cases.Suite) {
	s.Valid("flags-legacy", "flags of 0, so that a pid appears as 16 bytes", raw(pid, 0, fill(16)))
	s.Valid("flags-pad-only", "a pad count without the bit that says that it is recorded", raw(pid, 12, fill(16)))
	s.Valid("flags-mixed", "all three styles of flags in one buffer",
		encode(stackshot().Raw(pid, 0, fill(16)).Raw(absoluteTime, 8, fill(16)).Item(procName, cString("init"))))
	s.Valid("padding-stale", "the padding is not zero", raw(pid, 0x8c, fill(16)))
	s.Valid("pad-15", "the largest pad count", raw(unknown, 0x8f, fill(16)))
	s.Invalid("pad-equal-to-size", "an item of 8 bytes is all padding, so only its size is wrong", raw(unknown, 0x88, fill(8)), "kcdata.alignment")
	s.Invalid("pad-above-size", "a pad count of 1 in an item of size 0", raw(unknown, 0x81, nil), "kcdata.pad-count")
	s.Invalid("pad-above-size-unrecorded", "a pad count above the size, without bit 7", raw(pid, 15, nil), "kcdata.pad-count")
	s.Valid("flags-bit-4", "the bit above the pad count is set", raw(pid, 0x9c, fill(16)), "kcdata.unknown-flags")
	s.Valid("flags-high", "a plain item has flags in the upper half", raw(pid, 1<<32|0x8c, fill(16)), "kcdata.unknown-flags")
}
