package props

import (
	"fmt"

	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/layout/kctypes"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

// KCData generates buffers of every kind: known and unknown items in all three styles
// of flags, described values, both forms of array, type definitions, containers and
// nested buffers, with stale padding. A stackshot may be compressed.
func KCData() *rapid.Generator[*kcdata.Buffer] {
	return rapid.Custom(func(t *rapid.T) *kcdata.Buffer {
		buffer := built(kcDataBuilder(t, kcDataKind().Draw(t, "kind"), 3))
		buffer.BeginFlags = rapid.SampledFrom([]uint64{kcdata.PadRecorded, 0}).Draw(t, "flags")
		buffer.Trailer = make([]byte, rapid.IntRange(0, 40).Draw(t, "zeros"))
		return buffer
	})
}

func kcDataKind() *rapid.Generator[kcdata.Type] {
	return rapid.SampledFrom([]kcdata.Type{
		kcdata.Stackshot, kcdata.DeltaStackshot, kcdata.CrashInfo, kcdata.BacktraceInfo, kcdata.ExitReason, kcdata.TestConfig,
	})
}

func built(b *kcdata.Builder) *kcdata.Buffer {
	buffer, err := b.Buffer()
	if err != nil {
		panic(err) // the generators keep to the builder's rules
	}
	return buffer
}

func kcDataBuilder(t *rapid.T, kind kcdata.Type, depth int) *kcdata.Builder {
	b := kcdata.NewBuilder(kind)
	if kind == kcdata.Stackshot && rapid.Bool().Draw(t, "compressed") {
		b.Compress()
	}
	kcDataItems(t, b, depth)
	return b
}

func exactBytes(n int) *rapid.Generator[[]byte] { return rapid.SliceOfN(rapid.Byte(), n, n) }

func kcDataItems(t *rapid.T, b *kcdata.Builder, depth int) {
	for i := range rapid.IntRange(0, 6).Draw(t, "items") {
		name := fmt.Sprint(i, cString(kcdata.NameSize-2).Draw(t, "name"))
		switch choice := rapid.IntRange(0, 7).Draw(t, "form"); {
		case choice == 0 && depth > 0:
			b.Open(kcdata.Type(rapid.Uint32Range(0x903, 0x905).Draw(t, "container")), rapid.Uint64().Draw(t, "id"))
			kcDataItems(t, b, depth-1)
			b.Close()
		case choice == 1 && depth > 0:
			b.Nest(kcDataBuilder(t, kcDataKind().Draw(t, "kind"), depth-1))
		case choice == 2:
			b.Uint32(name, rapid.Uint32().Draw(t, "u32")).Text("s"+name[1:], cString(20).Draw(t, "text"))
		case choice == 3:
			count, size := rapid.IntRange(0, 5).Draw(t, "count"), rapid.IntRange(8, 31).Draw(t, "size")
			b.Array(kcDataType().Draw(t, "element"), uint32(count), exactBytes(count*size).Draw(t, "elements"))
		case choice == 4:
			const donatingPIDs = 0x907
			count := rapid.Uint64Max(9).Draw(t, "count")
			b.Raw(kcdata.OldArray, donatingPIDs<<32|count, exactBytes(int(4*count+cursor.Padding(4*count, kcdata.Alignment))).Draw(t, "pids"))
		case choice == 5:
			defined := kcdata.Type(0x1040 + i)
			b.Define(kcdata.Definition{Type: defined, Name: name, Fields: rapid.SliceOfN(kcDataField(), 0, 4).Draw(t, "fields")})
			b.Item(defined, someBytes(40).Draw(t, "data"))
		default:
			kcDataPlain(t, b)
		}
	}
}

// kcDataType generates the type of a plain item, known or not.
func kcDataType() *rapid.Generator[kcdata.Type] {
	return rapid.Map(
		rapid.OneOf(rapid.Uint32Range(0x901, 0x960), rapid.Uint32Range(0x801, 0x850), rapid.Uint32Range(0xa01, 0xa30), rapid.Uint32Range(0x30, 0x37)),
		func(t uint32) kcdata.Type { return kcdata.Type(t) })
}

func kcDataPlain(t *rapid.T, b *kcdata.Builder) {
	itemType := kcDataType().Draw(t, "type")
	info := kctypes.Lookup(itemType)
	data := append(make([]byte, info.FirstSize), someBytes(24).Draw(t, "data")...)
	copy(data, someBytes(info.FirstSize).Draw(t, "fields"))
	if info.Shape == kctypes.Text {
		data = append(data, 0)
	}
	pad := cursor.Padding(uint64(len(data)), kcdata.Alignment)
	flags := rapid.SampledFrom([]uint64{kcdata.PadRecorded | pad, pad, 0}).Draw(t, "style")
	b.Raw(itemType, flags, append(data, exactBytes(int(pad)).Draw(t, "padding")...))
}

func kcDataField() *rapid.Generator[kcdata.Field] {
	return rapid.Custom(func(t *rapid.T) kcdata.Field {
		f := kcdata.Field{
			Name: cString(4).Draw(t, "name"), Offset: rapid.Uint16Max(32).Draw(t, "offset"),
			Kind: kcdata.FieldKind(rapid.Uint8Range(uint8(kcdata.Char), uint8(kcdata.Uint64)).Draw(t, "kind")),
		}
		f.Size = uint32(f.Kind.Size())
		if count := rapid.Uint32Max(3).Draw(t, "count"); count > 0 {
			f.Flags, f.Size = kcdata.FieldArray, count<<16|f.Size
		}
		return f
	})
}
