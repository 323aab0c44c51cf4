package kcdata

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
)

// A Builder lays out items as a current kernel does. Its methods copy their data and
// can be chained; the first misuse is kept, and [Builder.Buffer] returns it.
type Builder struct {
	kind       Type
	items      []Item
	open       []uint64
	compressed bool
	err        error
}

// NewBuilder starts a buffer with the given magic.
func NewBuilder(kind Type) *Builder {
	b := &Builder{kind: kind}
	return b.demand(kind.isMagic() && kind != Compressed, "%s is no kind of buffer", kind)
}

// Buffer returns what was built.
func (b *Builder) Buffer() (*Buffer, error) {
	switch {
	case b.err != nil:
		return nil, b.err
	case len(b.open) > 0:
		return nil, fmt.Errorf("kcdata: container %d is still open", b.open[len(b.open)-1])
	}
	buffer := &Buffer{Kind: b.kind, BeginFlags: PadRecorded, Items: slices.Clone(b.items)}
	if b.compressed {
		buffer.Compression = &Compression{BeginFlags: PadRecorded}
	}
	return buffer, nil
}

// Compress makes the buffer a compressed one, which only a full stackshot can be.
func (b *Builder) Compress() *Builder {
	b.compressed = true
	return b.demand(b.kind == Stackshot, "a buffer of kind %s cannot be compressed", b.kind)
}

// Item adds a plain item.
func (b *Builder) Item(t Type, data []byte) *Builder {
	reserved := t == 0 || t.isMagic() || t.IsArray() || t.IsDescribed() ||
		slices.Contains([]Type{TypeDefinition, ContainerBegin, ContainerEnd, Nested, End}, t)
	return b.demand(!reserved, "%s is not the type of a plain item", t).add(t, PadRecorded|padding(data), data)
}

// Raw adds an item just as it is, in order to imitate an old kernel or a broken one.
func (b *Builder) Raw(t Type, flags uint64, payload []byte) *Builder {
	b.items = append(b.items, Item{Type: t, Flags: flags, Payload: slices.Clone(payload)})
	return b
}

// Uint32 adds a described number. Like every name, its own has at most 31 bytes.
func (b *Builder) Uint32(name string, v uint32) *Builder {
	return b.described(DescribedUint32, name, binary.LittleEndian.AppendUint32(nil, v))
}

// Uint64 adds a described number.
func (b *Builder) Uint64(name string, v uint64) *Builder {
	return b.described(DescribedUint64, name, binary.LittleEndian.AppendUint64(nil, v))
}

// Int32 adds a described number.
func (b *Builder) Int32(name string, v int32) *Builder {
	return b.described(DescribedInt32, name, binary.LittleEndian.AppendUint32(nil, uint32(v)))
}

// Int64 adds a described number.
func (b *Builder) Int64(name string, v int64) *Builder {
	return b.described(DescribedInt64, name, binary.LittleEndian.AppendUint64(nil, uint64(v)))
}

// Text adds a described string, and its NUL.
func (b *Builder) Text(name, s string) *Builder {
	return b.described(DescribedString, name, append([]byte(s), 0))
}

// Binary adds described bytes.
func (b *Builder) Binary(name string, data []byte) *Builder {
	return b.described(DescribedBinary, name, data)
}

// Array adds count elements of equal size, which data holds end to end.
func (b *Builder) Array(element Type, count uint32, data []byte) *Builder {
	size := uint64(len(data))
	b.demand((count == 0) == (size == 0) && size%uint64(max(count, 1)) == 0, "%d bytes are not %d elements", size, count)
	return b.add(PaddedArray+Type(padding(data)), uint64(element)<<32|uint64(count), data)
}

// Open begins a container, which holds all that is added until [Builder.Close].
func (b *Builder) Open(t Type, id uint64) *Builder {
	b.open = append(b.open, id)
	return b.add(ContainerBegin, id, binary.LittleEndian.AppendUint32(nil, uint32(t)))
}

// Close ends the innermost open container.
func (b *Builder) Close() *Builder {
	last := len(b.open) - 1
	if b.demand(last >= 0, "no container is open"); last >= 0 {
		b.add(ContainerEnd, b.open[last], nil)
		b.open = b.open[:last]
	}
	return b
}

// Define adds a type definition.
func (b *Builder) Define(d Definition) *Builder {
	var out cursor.Builder
	out.U32(uint32(d.Type))
	out.U32(uint32(len(d.Fields)))
	b.name(&out, d.Name)
	for _, f := range d.Fields {
		b.demand(f.Kind.Size() > 0, "field %q has the unknown kind %d", f.Name, f.Kind)
		out.U8(uint8(f.Flags))
		out.U8(uint8(f.Kind))
		out.U16(f.Offset)
		out.U32(f.Size)
		b.name(&out, f.Name)
	}
	return b.add(TypeDefinition, padding(out.Data), out.Data) // the kernel leaves PadRecorded out here
}

// Nest adds what another builder has built so far, as a nested buffer.
func (b *Builder) Nest(inner *Builder) *Builder {
	buffer, err := inner.Buffer()
	if err != nil {
		return b.demand(false, "in a nested buffer: %w", err)
	}
	pad := padding(buffer.Encode()) // a compressed one can have any length
	b.items = append(b.items, Item{Type: Nested, Flags: PadRecorded | pad, Payload: make([]byte, pad), Buffer: buffer})
	return b
}

func (b *Builder) described(t Type, name string, value []byte) *Builder {
	var out cursor.Builder
	b.name(&out, name)
	out.Bytes(value)
	return b.add(t, PadRecorded|padding(out.Data), out.Data)
}

func (b *Builder) name(out *cursor.Builder, name string) {
	b.demand(len(name) < NameSize && !strings.Contains(name, "\x00"), "the name %q has a NUL, or more than %d bytes", name, NameSize-1)
	out.Fixed(name, NameSize)
}

func (b *Builder) add(t Type, flags uint64, data []byte) *Builder {
	b.demand(uint64(len(data)) <= math.MaxUint32-Alignment, "%d bytes do not fit in an item", len(data))
	b.items = append(b.items, Item{Type: t, Flags: flags, Payload: slices.Concat(data, make([]byte, padding(data)))})
	return b
}

func (b *Builder) demand(holds bool, format string, args ...any) *Builder {
	if !holds && b.err == nil {
		b.err = fmt.Errorf("kcdata: "+format, args...)
	}
	return b
}

func padding(data []byte) uint64 { return cursor.Padding(uint64(len(data)), Alignment) }
