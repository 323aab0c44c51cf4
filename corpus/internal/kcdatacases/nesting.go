package kcdatacases

import (
	"math"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

func begin(b *kcdata.Builder, id uint64) *kcdata.Builder {
	return b.Raw(kcdata.ContainerBegin, id, set(zeros(16), 0, 4, uint64(task)))
}

func end(b *kcdata.Builder, id uint64) *kcdata.Builder { return b.Raw(kcdata.ContainerEnd, id, nil) }

func containers(s *cases.Suite) {
	empty := encode(stackshot().Open(task, 7).Close())
	deep := stackshot()
	for id := range uint64(32) {
		deep.Open(unknown, id)
	}
	for range 32 {
		deep.Close()
	}
	s.Valid("container-empty", "a container with nothing in it", empty)
	s.Valid("container-id-0", "the id 0, which the kernel's own task has", encode(stackshot().Open(task, 0).Close()))
	s.Valid("container-id-max", "an id of all ones, whose low bits are no pad count", encode(stackshot().Open(task, math.MaxUint64).Close()))
	s.Valid("container-stale-padding", "stale bytes follow a container's type", cases.Overwrite(empty, firstItem+20, "stale"))
	s.Valid("container-child-same-id", "a thread has the id of its task", encode(stackshot().Open(task, 5).Open(thread, 5).Close().Close()))
	s.Valid("container-siblings-same-id", "a thread and a port label have one id",
		encode(stackshot().Open(task, 1).Open(thread, 2).Close().Open(portLabel, 2).Item(0x935, fill(5)).Item(0x936, cString("com.example")).Close().Close()))
	s.Valid("container-own-scope", "a pid stands before, inside and between containers",
		encode(stackshot().Open(task, 1).Item(pid, fill(4)).Close().Item(pid, fill(4)).Open(task, 2).Item(pid, fill(4)).Close()))
	s.Valid("container-exclaves", "three levels of containers, as for exclaves", encode(stackshot().
		Open(0x949, 0).Open(0x94a, 9).Item(0x94b, fill(16)).Open(0x94c, 0).Item(0x94d, fill(32)).Array(0x94e, 2, fill(16)).Close().Close().Close()))
	s.Valid("container-deep", "32 levels of containers of an unknown type", encode(deep))
	s.Valid("container-repeated", "two tasks have one id", encode(stackshot().Open(task, 1).Close().Open(task, 1).Close()), "kcdata.repeated-container")
	s.Valid("container-item-repeated", "an item is repeated on both sides of a child",
		encode(stackshot().Open(task, 1).Item(pid, fill(4)).Open(thread, 2).Close().Item(pid, fill(4)).Close()), "kcdata.repeated-item")
	s.Valid("container-begin-32", "a begin marker has 32 bytes", encode(end(stackshot().Raw(kcdata.ContainerBegin, 1, fill(32)), 1)), "kcdata.container-size")
	s.Valid("container-end-16", "an end marker has a payload", encode(begin(stackshot(), 1).Raw(kcdata.ContainerEnd, 1, fill(16))), "kcdata.container-size")

	s.Invalid("container-no-type", "a begin marker has no payload", encode(end(stackshot().Raw(kcdata.ContainerBegin, 1, nil), 1)), "kcdata.container-type")
	s.Invalid("container-type-3-bytes", "a begin marker has three bytes", encode(end(stackshot().Raw(kcdata.ContainerBegin, 1, fill(3)), 1)), "kcdata.container-type")
	s.Invalid("container-type-unpadded", "a begin marker has its type and no padding", encode(end(stackshot().Raw(kcdata.ContainerBegin, 1, fill(4)), 1)), "kcdata.alignment")
	s.Invalid("container-stray-end", "a container ends that never began", encode(end(stackshot(), 0)), "kcdata.container-end")
	s.Invalid("container-closed-twice", "a container ends twice", encode(end(end(begin(stackshot(), 1), 1), 1)), "kcdata.container-end")
	s.Invalid("container-wrong-id", "the ids of the two markers differ in the lowest bit", encode(end(begin(stackshot(), 2), 3)), "kcdata.container-end")
	s.Invalid("container-wrong-id-high", "the ids of the two markers differ only above bit 31", encode(end(begin(stackshot(), 2), 1<<32|2)), "kcdata.container-end")
	s.Invalid("container-crossed", "the outer container ends before the inner one", encode(end(end(begin(begin(stackshot(), 1), 2), 1), 2)), "kcdata.container-end")
	s.Invalid("container-unclosed", "END comes while a container is open", encode(begin(stackshot(), 1)), "kcdata.container-unclosed")
	s.Invalid("container-spans-children", "a begin marker's size takes in its end marker", setSize(empty, firstItem, 32), "kcdata.container-unclosed")
	s.Invalid("container-cut", "the file ends inside a container", cases.Cut(empty, 32), "kcdata.missing-end")
}

func nesting(s *cases.Suite) {
	inner := encode(reason())
	nest := func(data []byte) []byte { return encode(corpse().Raw(kcdata.Nested, 0x80, data).Item(0x805, fill(4))) }
	s.Valid("nested", "an exit reason in a corpse, with an item after its END", nest(inner))
	s.Valid("nested-legacy", "a nested buffer with flags of 0", setFlags(nest(inner), firstItem, 0))
	s.Valid("nested-twice", "a buffer in a buffer in a buffer", encode(corpse().Nest(corpse().Nest(reason()))))
	s.Valid("nested-in-container", "a nested buffer reuses the id of the container around it",
		encode(stackshot().Open(task, 1).Nest(stackshot().Open(task, 1).Close()).Close()))
	s.Valid("nested-allocation", "zeros follow the nested END", nest(cases.Extend(inner, zeros(64)...)))
	s.Valid("nested-junk", "junk follows the nested END", nest(cases.Extend(inner, fill(16)...)), "kcdata.trailing-data")
	s.Valid("nested-repeated", "two exit reasons in one corpse", encode(corpse().Nest(reason()).Nest(reason())), "kcdata.repeated-item")
	s.Invalid("nested-empty", "a nested item has no payload", nest(nil), "kcdata.truncated")
	s.Invalid("nested-magic", "a nested buffer has no magic", nest(cases.Flip(inner, 0)), "kcdata.magic")
	s.Invalid("nested-big-endian", "a nested buffer has a swapped magic", nest(setType(inner, 0, swap(kcdata.ExitReason))), "kcdata.byte-order")
	s.Invalid("nested-no-end", "only the outer buffer has an END", nest(inner[:last(inner)]), "kcdata.missing-end")
	s.Invalid("nested-end-in-padding", "the pad count takes a byte of the nested END", setFlags(nest(inner), firstItem, 0x81), "kcdata.truncated")
	s.Invalid("nested-overrun", "a nested item ends after the payload, though inside the file", nest(setSize(inner, firstItem, uint64(len(inner)))), "kcdata.truncated")
	s.Invalid("nested-unaligned", "an item of a nested buffer is not padded, as in Apple's hand-made test", nest(raw(crashedThread, 0, fill(8))), "kcdata.alignment")
	s.Invalid("nested-bad-array", "a nested buffer has a malformed array", nest(raw(kcdata.PaddedArray, counted(unknown, 3), fill(16))), "kcdata.array-size")
	s.Invalid("nested-closes-outer", "a nested buffer closes a container of the outer one",
		encode(begin(stackshot(), 1).Nest(end(stackshot(), 1))), "kcdata.container-end")
	s.Invalid("nested-left-open", "the outer buffer closes a container of the nested one",
		encode(end(stackshot().Nest(begin(stackshot(), 1)), 1)), "kcdata.container-unclosed")
	s.Invalid("nested-outer-no-end", "only the nested buffer has an END", cases.Cut(encode(corpse().Nest(reason())), 16), "kcdata.missing-end")
	s.Invalid("nested-without-item", "a whole buffer stands among the items, with no item around it",
		slices.Concat(nest(inner)[:firstItem], nest(inner)[firstItem+kcdata.HeaderSize:]), "kcdata.stray-marker")
}
