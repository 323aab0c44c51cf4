package kcdata

import (
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// NameSize is the width of the name of a described value, a type or a field. The
// last byte is always a NUL.
const NameSize = 32

// An Item is one header and its payload.
type Item struct {
	// Span is where both lie. The encoder ignores it.
	Span  rule.Span
	Type  Type
	Flags uint64
	// Payload includes the padding, which often holds stale bytes. If Buffer is set,
	// it is the padding alone.
	Payload []byte
	// Buffer is the data of a [Nested] item.
	Buffer *Buffer
}

// Two structs grew into their padding before the kernel began to record it.
const (
	threadSnapshot, firstThreadSnapshotSize   = 0x906, 104
	sharedCacheInfo, firstSharedCacheInfoSize = 0x908, 24
)

// Data returns the payload of a plain item without its padding, as far as that is
// known. It is empty if the pad count exceeds the payload.
func (it *Item) Data() []byte {
	size, pad := len(it.Payload), int(it.Flags&PadMask)
	if it.Flags&(PadRecorded|PadMask) == 0 &&
		((it.Type == threadSnapshot && size == firstThreadSnapshotSize+8) || (it.Type == sharedCacheInfo && size == firstSharedCacheInfoSize+8)) {
		pad = 8
	}
	return it.Payload[:max(size-pad, 0)]
}

// Container returns the type and id of the container that a [ContainerBegin] opens.
func (it *Item) Container() (t Type, id uint64) {
	if len(it.Payload) >= 4 {
		t = Type(parse.LittleEndian.Uint32(it.Payload))
	}
	return t, it.Flags
}

// ValueSize returns how many bytes must follow the name in a described value of this type.
func (t Type) ValueSize() int {
	switch t {
	case DescribedUint32, DescribedInt32:
		return 4
	case DescribedUint64, DescribedInt64:
		return 8
	}
	return 0
}

// Described takes a described value apart, if the data is long enough for its type.
func (it *Item) Described() (name, value []byte, ok bool) {
	data := it.Data()
	if len(data) < NameSize+it.Type.ValueSize() {
		return nil, nil, false
	}
	return cursor.UntilNUL(data[:NameSize]), data[NameSize:], true
}

// An Array is the content of either form of array.
type Array struct {
	Element Type
	Count   uint32
	// ElementSize is 0 if nothing tells it.
	ElementSize int
	// Data holds the elements, without padding.
	Data []byte
}

// Array takes an array apart, if its count and size agree. Element and Count are
// set in any case, and so is the ElementSize of an [OldArray] of a legal type.
func (it *Item) Array() (a Array, ok bool) {
	a = Array{Element: Type(it.Flags >> 32), Count: uint32(it.Flags)}
	size, count := uint64(len(it.Payload)), uint64(a.Count)
	if it.Type == OldArray {
		a.ElementSize = oldElementSize(a.Element)
		used := count * uint64(a.ElementSize)
		if a.ElementSize == 0 || used > size || size-used >= Alignment {
			return a, false
		}
		a.Data = it.Payload[:used]
		return a, true
	}
	if count == 0 {
		return a, size == 0
	}
	pad := uint64(it.Type & PadMask)
	if size < pad+count || (size-pad)%count != 0 {
		return a, false
	}
	a.ElementSize, a.Data = int((size-pad)/count), it.Payload[:size-pad]
	return a, true
}

// oldElementSize is the closed list of kcdata_iter_array_size_switch.
func oldElementSize(t Type) int {
	switch t {
	case 0x907: // donating pids
		return 4
	case 0x90a, 0x90c, 0x81a: // 32-bit stack frames; thread ids, for libkdd's own tests
		return 8
	case 0x90b, 0x90d: // 64-bit stack frames
		return 16
	case 0x30: // 32-bit load info
		return 20
	case 0x31: // 64-bit load info
		return 24
	case 0x941: // thread deltas
		return 48
	}
	return 0
}
