package fuzz

import (
	"context"
	"encoding/binary"
	"hash/adler32"
	"math"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/verify"
)

// FuzzKCData takes a kcdata buffer.
func FuzzKCData(data []byte) int { return lotOf(data).kcData(data) }

func (l lot) kcData(data []byte) int {
	l.decodes(data, verify.KCData)
	if !l.draws(often) {
		return interest(kcdata.HasMagic(data))
	}
	var buffer *kcdata.Buffer
	var err error
	proportionate(data, func(context.Context) { buffer, err = kcdata.Parse(data, limits()) })
	if !parsed(data, err) {
		return 0
	}
	if !soundItems(buffer) {
		sameBytes(data, buffer.Encode())
		return interest(len(buffer.Items) > 0)
	}
	// A stream is deflated anew, which can change the padding of an item around it.
	if !slices.ContainsFunc(buffer.Items, func(it kcdata.Item) bool { return it.Buffer != nil }) {
		sameBytes(buffer.Compression.Inflated, between((&kcdata.Buffer{Items: buffer.Items}).Encode()))
	}
	return 1
}

// soundItems demands that what the accessors accept lies inside its item. It reports
// whether any of the buffer is compressed.
func soundItems(b *kcdata.Buffer) (compressed bool) {
	compressed = b.Compression != nil
	for _, it := range b.Items {
		switch {
		case it.Buffer != nil:
			compressed = soundItems(it.Buffer) || compressed
		case it.Type.IsArray():
			a, ok := it.Array()
			demand(!ok || uint64(len(a.Data)) == uint64(a.Count)*uint64(a.ElementSize), "%d bytes are taken for %d elements of %d", len(a.Data), a.Count, a.ElementSize)
		case it.Type == kcdata.TypeDefinition:
			_, count, ok := it.Definition()
			demand(!ok || (uint64(count)+1)*kcdata.DescriptorSize <= uint64(len(it.Payload)), "%d bytes are taken for %d fields", len(it.Payload), count)
		}
	}
	return compressed
}

// A kcDataStep adds one item, which is sound unless Damage says otherwise.
type kcDataStep struct {
	Form, Type, Count, Damage uint8
	Flags                     uint64
	Data                      []byte
}

// FuzzKCDataModel builds items from its input, and checks them both as they are and
// compressed, behind a correct Adler-32. That must not change what is found.
func FuzzKCDataModel(data []byte) int { return lotOf(data).kcDataModel(data) }

func (l lot) kcDataModel(data []byte) int {
	var steps []kcDataStep
	fill(&steps, data, 0, 1, 24)
	bare := stackshotOf(steps)
	packed := compress(bare)
	for _, form := range some(l, seldom, bare, packed) {
		l.kcData(form)
	}
	if !l.draws(often) {
		return 1
	}
	before, after := l.check(bare, verify.Options{}), l.check(packed, verify.Options{})
	demand(before.Status == after.Status, "plain items give %v, but compressed ones %v", before.Findings, after.Findings)
	return interest(before.Valid())
}

// stackshotOf returns an uncompressed stackshot with the items that the steps describe.
func stackshotOf(steps []kcDataStep) []byte {
	b, open := kcdata.NewBuilder(kcdata.Stackshot), 0
	for i, s := range steps {
		known := [...]kcdata.Type{0x900, 0x800, 0xa00, 0x940}[s.Count%4] + kcdata.Type(s.Type%64)
		switch s.Form % 10 {
		case 0:
			b.Open(known, uint64(s.Count%2))
			open++
		case 1:
			if open > 0 {
				b.Close()
				open--
			}
		case 2:
			b.Array(known, uint32(s.Count%4), slices.Repeat(append(s.Data, 1), int(s.Count%4)))
		case 3:
			b.Raw(kcdata.OldArray, 0x90d<<32|1, make([]byte, 16))
		case 4:
			b.Binary(string(rune('a'+s.Count%4)), s.Data)
		case 5:
			field := kcdata.Field{Flags: kcdata.FieldFlags(s.Count % 2), Kind: kcdata.FieldKind(s.Type%9 + 1), Offset: uint16(s.Flags % 24), Size: uint32(s.Flags>>8) & 0x3000f}
			b.Define(kcdata.Definition{Type: known, Fields: slices.Repeat([]kcdata.Field{field}, int(s.Count%12))}).Item(known, s.Data)
		case 6:
			b.Raw(kcdata.Nested, 0, stackshotOf(steps[i+1:min(i+3, len(steps))]))
		default:
			b.Item(known, slices.Repeat(s.Data, int(s.Count%12)))
		}
	}
	for range open {
		b.Close()
	}
	buffer := encodable(b)
	for i := range min(len(steps), len(buffer.Items)) {
		steps[i].damage(&buffer.Items[i])
	}
	return buffer.Encode()
}

func encodable(b *kcdata.Builder) *kcdata.Buffer {
	buffer, err := b.Buffer()
	demand(err == nil, "the builder refused: %v", err)
	return buffer
}

func (s kcDataStep) damage(it *kcdata.Item) {
	switch s.Damage {
	case 1:
		it.Flags = s.Flags
	case 2, 3:
		it.Flags ^= 1 << (s.Flags % 32)
	case 4:
		it.Type = kcdata.Type(s.Type % 64)
	case 5, 6:
		it.Payload = it.Payload[:min(len(it.Payload), int(s.Count))]
	case 7, 8:
		if len(it.Payload) > 0 {
			it.Payload[int(s.Count)%min(len(it.Payload), 64)] ^= 1 << (s.Flags % 8)
		}
	}
}

// between returns what lies between a buffer's BEGIN and END.
func between(buffer []byte) []byte { return buffer[kcdata.HeaderSize : len(buffer)-kcdata.HeaderSize] }

// compress returns a stackshot in compressed form, sound or not. Stored blocks keep it fast.
func compress(stackshot []byte) []byte {
	items := between(stackshot)
	stream := cursor.Builder{Data: []byte{0x48, 0x0d}}
	block := func(final uint8, data []byte) {
		stream.U8(final)
		stream.U16(uint16(len(data)))
		stream.U16(^uint16(len(data)))
		stream.Bytes(data)
	}
	for part := range slices.Chunk(items, math.MaxUint16) {
		block(0, part)
	}
	block(1, nil)
	stream.Data = binary.BigEndian.AppendUint32(stream.Data, adler32.Checksum(items))

	prefix := encodable(kcdata.NewBuilder(kcdata.Stackshot).
		Uint64("kcd_c_type", 1).Uint64("kcd_c_totalout", stream.Len()).Uint64("kcd_c_totalin", uint64(len(items))).Raw(kcdata.Stackshot, 0, nil))
	prefix.Kind = kcdata.Compressed
	data := prefix.Encode()
	return slices.Insert(data, len(data)-kcdata.HeaderSize, stream.Data...)
}
