package kcdatacases

import (
	"math"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

func structs(s *cases.Suite) {
	item := func(t kcdata.Type, data []byte) []byte { return encode(stackshot().Item(t, data)) }
	s.Valid("struct-first-size", "a thread snapshot of the first size, 104 bytes", item(threadSnapshot, fill(104)))
	s.Valid("struct-grown", "a thread snapshot that is longer than any known", item(threadSnapshot, fill(200)))
	s.Valid("struct-short", "a thread snapshot one byte below its first size", item(threadSnapshot, fill(103)), "kcdata.short-struct")
	s.Valid("scalar-empty", "a pid with no data", item(pid, nil), "kcdata.short-struct")
	s.Valid("legacy-thread-snapshot", "112 bytes with flags of 0, which hold only 104", raw(threadSnapshot, 0, fill(112)))
	s.Valid("thread-snapshot-112", "112 bytes with bit 7 set, which hold 112", item(threadSnapshot, fill(112)))
	s.Valid("legacy-shared-cache", "32 bytes with flags of 0, which hold only 24", raw(sharedCache, 0, fill(32)))
	s.Valid("merged-struct", "a duration, whose fields readers show as the buffer's own", item(0x91a, fill(24)))

	s.Valid("string-junk", "junk follows the NUL of a string", item(procName, []byte("init\x00junk")))
	s.Valid("string-empty", "a string is only its NUL", item(procName, cString("")))
	s.Valid("string-not-utf8", "a thread's name was cut inside a character", item(threadName, cString("caf\xc3")))
	s.Valid("string-escapes", "a name holds quotes, a line break and a terminal escape", item(procName, cString("\"a\"\n\x1b[2J")))
	s.Valid("string-no-nul", "a string's only NUL is in the padding", item(procName, []byte("launchd")), "kcdata.unterminated-string")
	s.Valid("item-repeated", "two pids in one scope", encode(stackshot().Item(pid, fill(4)).Item(pid, zeros(4))), "kcdata.repeated-item")
	s.Valid("item-repeated-early", "another item follows the two pids", encode(stackshot().Item(pid, fill(4)).Item(pid, zeros(4)).Item(absoluteTime, fill(8))), "kcdata.repeated-item")
	s.Valid("two-types-one-name", "two types that readers both call pid", encode(corpse().Item(pid, fill(4)).Item(0x805, zeros(4))))
	s.Valid("types-256-apart", "two types with the same lowest byte are no repeat", encode(stackshot().Item(unknown, nil).Item(unknown+256, nil)))
}

func described(s *cases.Suite) {
	value := func(t kcdata.Type, size int) []byte {
		return raw(t, 0x80|uint64(16-size), slices.Concat(fixed("value", 32), fill(16)))
	}
	s.Valid("described-u32", "the example of libkdd's README, as a kernel writes it", encode(corpse().Uint32("PID", 156).Uint32("PARENT PID", 1)))
	s.Valid("described-u64-max", "a number that a float cannot hold", encode(stackshot().Uint64("flags", math.MaxUint64)))
	s.Valid("described-signed", "the least signed numbers", encode(stackshot().Int32("i32", math.MinInt32).Int64("i64", math.MinInt64)))
	s.Valid("described-string", "a described string, which no kernel writes", encode(stackshot().Text("greeting", "hello")))
	s.Valid("described-binary", "described bytes, and none at all", encode(stackshot().Binary("blob", fill(5)).Binary("none", nil)))
	s.Valid("described-string-no-nul", "a described string lacks its NUL", value(kcdata.DescribedString, 5), "kcdata.unterminated-string")
	s.Valid("described-legacy", "a described u32 with flags of 0", value(kcdata.DescribedUint32, 16))
	s.Valid("described-name-empty", "a value has an empty name", encode(stackshot().Uint32("", 1)))
	s.Invalid("described-u32-short", "a described u32 has three bytes", value(kcdata.DescribedUint32, 3), "kcdata.described-size")
	s.Invalid("described-u64-short", "a described u64 has seven bytes", value(kcdata.DescribedUint64, 7), "kcdata.described-size")
	s.Invalid("described-name-short", "described bytes have 31 bytes of name", raw(kcdata.DescribedBinary, 0x81, zeros(32)), "kcdata.described-size")
	s.Invalid("described-size-in-flags", "the size stands in the flags, as in the example of libkdd's README",
		raw(kcdata.DescribedString, 0x30, nil), "kcdata.described-size", "kcdata.unknown-flags")

	longest := encode(stackshot().Uint32(strings.Repeat("n", 31), 1))
	const lastOfName = firstItem + kcdata.HeaderSize + 31
	s.Valid("described-name-31", "the longest name", longest)
	s.Invalid("described-name-32", "a name fills its field", cases.Overwrite(longest, lastOfName, "n"), "kcdata.unterminated-name")
	s.Invalid("described-name-last-byte", "a short name, but the last byte of its field is set",
		cases.Flip(encode(stackshot().Uint32("n", 1)), lastOfName), "kcdata.unterminated-name")
	s.Valid("described-repeated", "a u32 and a u64 have one name", encode(stackshot().Uint32("n", 1).Uint64("n", 2)), "kcdata.repeated-item")
	s.Valid("described-names-collide", "two names have one length and one CRC-32", encode(stackshot().Uint32("plumless", 1).Uint32("buckeroo", 2)))
	s.Valid("described-like-keys", "names that a decoder could confuse with its own keys",
		encode(stackshot().Item(pid, fill(4)).Uint32("pid", 2).Uint32("pid#2", 3).Uint32("\xfe", 4).Uint32("\xff", 5)))
}

func counted(element kcdata.Type, count uint32) uint64 { return uint64(element)<<32 | uint64(count) }

func arrays(s *cases.Suite) {
	array := func(pad, element kcdata.Type, count uint32, size int) []byte {
		return raw(kcdata.PaddedArray+pad, counted(element, count), fill(size))
	}
	s.Valid("array-pad-0", "an array that needs no padding", array(0, userFrames64, 2, 32))
	s.Valid("array-pad-15", "an array of one byte, with stale padding", array(15, unknown, 1, 16))
	s.Valid("array-odd-elements", "packed elements of 25 bytes", encode(stackshot().Array(waitInfo, 3, fill(75))))
	s.Valid("array-count-like-flags", "a count of 0x8f, which is no pad count", encode(stackshot().Array(unknown, 0x8f, fill(0x8f))))
	s.Valid("array-empty", "an array of no elements", array(0, userFrames64, 0, 0))
	s.Valid("array-repeated", "two arrays of one type, which readers join", encode(stackshot().Array(0x918, 1, fill(8)).Array(0x918, 2, fill(16))))
	s.Valid("array-of-strings", "an array of names of fixed width", encode(stackshot().Array(procName, 2, []byte("ab\x00\x00cd\x00\x00"))))
	s.Valid("array-of-markers", "elements have the type of END, which means nothing there", array(0, kcdata.End, 1, 16))
	s.Valid("array-short-elements", "elements one byte below their first size", encode(stackshot().Array(waitInfo, 2, fill(48))), "kcdata.short-struct")
	s.Invalid("array-count-0-with-data", "a count of 0 with a payload, on which a naive reader divides by zero", array(0, unknown, 0, 16), "kcdata.array-size")
	s.Invalid("array-count-without-data", "a count of 1 with no payload", array(0, unknown, 1, 0), "kcdata.array-size")
	s.Invalid("array-count-above-size", "one more element than bytes", array(0, unknown, 17, 16), "kcdata.array-size")
	s.Invalid("array-uneven", "the size is no multiple of the count", array(0, unknown, 3, 32), "kcdata.array-size")
	s.Invalid("array-wrong-pad", "the pad count is one too low", array(7, userReturns64, 3, 32), "kcdata.array-size")
	s.Invalid("array-pad-above-size", "size minus pad wraps, to a multiple of the count", array(8, unknown, 2, 0), "kcdata.array-size")
	s.Invalid("array-count-max", "four billion elements of no bytes", array(1, unknown, math.MaxUint32, 16), "kcdata.array-size")
	s.Invalid("array-past-file", "an array claims two billion elements of one byte", setSize(array(0, unknown, 1<<31, 16), firstItem, 1<<31), "kcdata.truncated")
	s.Invalid("array-unaligned", "an array is not padded", array(0, userReturns64, 3, 24), "kcdata.alignment")
}

func oldArrays(s *cases.Suite) {
	array := func(element kcdata.Type, count uint32, size int) []byte {
		return raw(kcdata.OldArray, counted(element, count), fill(size))
	}
	s.Valid("old-array", "an old array whose size is no multiple of its count", array(loadInfo32, 3, 64))
	s.Valid("old-array-most-padding", "one pid and 12 bytes of padding", array(donatingPIDs, 1, 16))
	s.Valid("old-array-empty", "an old array of no elements", array(loadInfo64, 0, 0))
	s.Valid("old-array-types", "old arrays of frames, images and thread deltas", encode(stackshot().
		Raw(kcdata.OldArray, counted(kernelFrames32, 3), fill(32)).Raw(kcdata.OldArray, counted(userFrames64, 1), fill(16)).
		Raw(kcdata.OldArray, counted(loadInfo64, 1), fill(32)).Raw(kcdata.OldArray, counted(threadDelta, 1), fill(48))))
	s.Valid("old-array-thread-ids", "the element type that libkdd allows only for its own tests", array(crashedThread, 2, 16))
	s.Invalid("old-array-new-type", "an old array of a type that came later", array(userReturns64, 2, 16), "kcdata.array-element")
	s.Invalid("old-array-empty-unknown", "an empty old array of an unknown type", array(unknown, 0, 0), "kcdata.array-element")
	s.Invalid("old-array-too-small", "five pids in 16 bytes", array(donatingPIDs, 5, 16), "kcdata.array-size")
	s.Invalid("old-array-too-large", "16 bytes of padding", array(donatingPIDs, 4, 32), "kcdata.array-size")
	s.Invalid("old-array-count-wraps", "count times size wraps to the size in 32 bits", array(userFrames64, 1<<28+1, 16), "kcdata.array-size")
}

func definitions(s *cases.Suite) {
	define := func(t kcdata.Type, fields ...kcdata.Field) *kcdata.Builder {
		return stackshot().Define(kcdata.Definition{Type: t, Name: "sample", Fields: fields})
	}
	field := func(name string, kind kcdata.FieldKind, offset uint16) kcdata.Field {
		return kcdata.Field{Name: name, Kind: kind, Offset: offset, Size: uint32(kind.Size())}
	}
	array := func(kind kcdata.FieldKind, offset uint16, size uint32) kcdata.Field {
		return kcdata.Field{Name: "list", Flags: kcdata.FieldArray, Kind: kind, Offset: offset, Size: size}
	}
	id := field("id", kcdata.Uint32, 0)
	one := encode(define(testConfig, id))
	const count, name, descriptor = firstItem + 20, firstItem + 24, firstItem + 56

	s.Valid("definition", "a definition of one field, which needs no padding", one)
	s.Valid("definition-used", "a definition, and an array of its type",
		encode(define(testConfig, id, array(kcdata.Char, 4, 4<<16|1)).Array(testConfig, 2, []byte("\x01\x00\x00\x00one\x00\x02\x00\x00\x00two\x00"))))
	s.Valid("definition-all-kinds", "a field of each kind", encode(define(testConfig,
		field("c", kcdata.Char, 0), field("i8", kcdata.Int8, 1), field("u8", kcdata.Uint8, 2), field("i16", kcdata.Int16, 3), field("u16", kcdata.Uint16, 5),
		field("i32", kcdata.Int32, 7), field("u32", kcdata.Uint32, 11), field("i64", kcdata.Int64, 15), field("u64", kcdata.Uint64, 23),
	).Item(testConfig, append([]byte("c"), slices.Repeat([]byte{0xfe}, 30)...))))
	s.Valid("definition-no-fields", "a type with no fields", encode(define(testConfig).Item(testConfig, fill(4))))
	s.Valid("definition-union", "fields overlap and share a name", encode(define(testConfig, id, field("id", kcdata.Uint8, 0)).Item(testConfig, fill(4))))
	s.Valid("definition-past-data", "a field lies far beyond the item that has the type",
		encode(define(testConfig, id, array(kcdata.Uint64, math.MaxUint16, math.MaxUint16<<16|8)).Item(testConfig, fill(4))), "kcdata.short-defined")
	counts := array(kcdata.Uint16, 4, 3<<16|2)
	s.Valid("definition-item-exact", "an item ends with the last field of its type, which is declared first", encode(define(testConfig, counts, id).Item(testConfig, fill(10))))
	s.Valid("definition-item-short", "an item is one byte shorter than its type's definition", encode(define(testConfig, counts, id).Item(testConfig, fill(9))), "kcdata.short-defined")
	s.Valid("definition-elements-short", "elements are one byte shorter than their type's definition",
		encode(define(testConfig, id).Array(testConfig, 2, fill(6))), "kcdata.short-defined")
	s.Valid("definition-overrides", "a buffer gives a known type a smaller layout", encode(define(taskSnapshot, id).Item(taskSnapshot, fill(4))))
	s.Valid("definition-known-flags", "a field has the struct and merge flags", set(one, descriptor, 1, 6))
	s.Valid("definition-unknown-flags", "a field has an unknown flag", set(one, descriptor, 1, 8), "kcdata.unknown-flags")
	s.Valid("definition-repeated", "one type is defined twice",
		encode(define(testConfig, id).Define(kcdata.Definition{Type: testConfig, Name: "again"})), "kcdata.repeated-item")
	s.Valid("definition-count-0", "an array field with an unpacked size, as in libkdd's README",
		encode(define(testConfig, array(kcdata.Uint64, 0, 8)).Item(testConfig, fill(8))), "kcdata.field-size")
	s.Valid("definition-field-size", "a u32 field of 8 bytes", set(one, descriptor+4, 4, 8), "kcdata.field-size")
	s.Valid("definition-field-size-used", "an item has no room for a field whose size is wrong, which does not make it short",
		set(encode(define(testConfig, id).Item(testConfig, fill(4))), descriptor+4, 4, 8), "kcdata.field-size")
	s.Valid("definition-count-0-past-data", "an array field of no elements lies beyond the item, which does not make it short",
		encode(define(testConfig, id, array(kcdata.Uint8, 8, 1)).Item(testConfig, fill(4))), "kcdata.field-size")
	s.Valid("definition-element-size-0", "an array of 65,535 elements of no bytes",
		encode(define(testConfig, array(kcdata.Uint8, 0, math.MaxUint16<<16)).Item(testConfig, fill(8))), "kcdata.field-size")
	s.Invalid("definition-kind-0", "a field has the kind 0", set(one, descriptor+1, 1, 0), "kcdata.field-kind")
	s.Invalid("definition-field-blank", "a field has neither kind nor size, and lies beyond the item",
		set(encode(define(testConfig, kcdata.Field{Name: "blank", Kind: kcdata.Char, Offset: 8}).Item(testConfig, fill(4))), descriptor+1, 1, 0), "kcdata.field-kind")
	s.Invalid("definition-kind-10", "a field has the kind 10", set(one, descriptor+1, 1, 10), "kcdata.field-kind")
	s.Valid("definition-name-31", "the longest name of a type", cases.Overwrite(one, name, strings.Repeat("n", 31)))
	s.Invalid("definition-name-32", "a type's name fills its field", cases.Overwrite(one, name, strings.Repeat("n", 32)), "kcdata.unterminated-name")
	s.Invalid("definition-count-high", "a definition counts one field too many", set(one, count, 4, 2), "kcdata.definition-size")
	s.Invalid("definition-count-wraps", "40 times the count wraps to 40 in 32 bits", set(one, count, 4, 1<<29+1), "kcdata.definition-size")
	s.Invalid("definition-past-file", "a definition claims two gigabytes", setSize(one, firstItem, 1<<31), "kcdata.truncated")
	s.Invalid("definition-field-in-padding", "the pad count takes a byte of the last field", setFlags(one, firstItem, 1), "kcdata.definition-size")
	s.Invalid("definition-short", "a definition is shorter than its fixed part", raw(kcdata.TypeDefinition, 0, zeros(32)), "kcdata.definition-size")
}
