package kcdatacases

import (
	"encoding/binary"
	"hash/adler32"
	"math"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

// The offsets of the headers in a compressed buffer's prefix, and of its stream.
const (
	methodItem, totalOutItem, totalInItem = 16, 80, 144
	innerBegin, streamStart               = 208, 224
	valueOffset                           = kcdata.HeaderSize + kcdata.NameSize
)

// huffmanBlock is a stackshot_out_flags of 0, deflated.
const huffmanBlock = "\x63\x66\x60\x60\x30\x00\xe2\x0e\x20\x06\x81\xe2\x92\xc4\xe4\xec\xe2\x8c\xfc\x92\xf8\xfc\xd2\x92\xf8\xb4\x9c\xc4\xf4\x62\x88\x04\x0e\x12\x00"

// CompressedStackshot returns a small, sound one, whose bytes depend on no compressor.
func CompressedStackshot() []byte { return compressed(itemsOf(oneTask())) }

// Stackshot returns a small, sound one.
func Stackshot() []byte { return encode(oneTask()) }

func itemsOf(b *kcdata.Builder) []byte {
	data := encode(b)
	return data[firstItem:last(data)]
}

// zlibOf puts the kernel's header and the Adler-32 of items around deflate blocks.
func zlibOf(items, blocks []byte) []byte {
	return binary.BigEndian.AppendUint32(slices.Concat([]byte{0x48, 0x0d}, blocks), adler32.Checksum(items))
}

// stored returns a deflate block for each part. An empty part is what a flush writes.
func stored(parts ...[]byte) []byte {
	var b cursor.Builder
	for i, part := range parts {
		if i == len(parts)-1 {
			b.U8(1)
		} else {
			b.U8(0)
		}
		b.U16(uint16(len(part)))
		b.U16(^uint16(len(part)))
		b.Bytes(part)
	}
	return b.Data
}

func wrap(stream []byte, totalIn int) []byte {
	data := encode(stackshot().Uint64("kcd_c_type", 1).Uint64("kcd_c_totalout", uint64(len(stream))).Uint64("kcd_c_totalin", uint64(totalIn)).
		Raw(kcdata.Stackshot, 0x80, nil))
	return slices.Insert(setType(data, 0, kcdata.Compressed), streamStart, stream...)
}

func compressed(items []byte) []byte { return wrap(zlibOf(items, stored(items)), len(items)) }

func setValue(data []byte, item int64, value uint64) []byte {
	return set(data, item+valueOffset, 8, value)
}

func compression(s *cases.Suite) {
	items := itemsOf(oneTask())
	sound, size := compressed(items), uint64(len(items))
	end := last(sound)
	streamSize := uint64(end - streamStart)
	s.Valid("compressed", "a compressed stackshot, whose END is not aligned", sound)
	s.Valid("compressed-empty", "a stream that inflates to nothing", compressed(nil))
	s.Valid("compressed-flushed", "flushes between items and inside one", wrap(zlibOf(items, stored(items[:64], nil, items[64:70], nil, items[70:])), len(items)))
	small := itemsOf(stackshot().Uint64("stackshot_out_flags", 0))
	s.Valid("compressed-huffman", "a stream with Huffman codes and back references, from zlib at level 1", wrap(zlibOf(small, []byte(huffmanBlock)), len(small)))
	s.Valid("compressed-wide-window", "a stream with zlib's default header", cases.Overwrite(sound, streamStart, "\x78\x9c"))
	s.Valid("compressed-allocation", "zeros follow the END of a compressed buffer", cases.Extend(sound, zeros(100)...))
	s.Valid("compressed-holds-nested", "a nested buffer among the compressed items", compressed(itemsOf(stackshot().Nest(reason()))))
	s.Valid("compressed-in-nested", "a compressed buffer is nested, and so needs padding", encode(corpse().Raw(kcdata.Nested, 0x85, cases.Extend(sound, fill(5)...))))
	s.Valid("compressed-warning", "a compressed item is shorter than its type", compressed(itemsOf(stackshot().Item(taskSnapshot, fill(8)))), "kcdata.short-struct")

	s.Invalid("adler-wrong", "the last bit of the Adler-32 is wrong", cases.Flip(sound, end-1), "kcdata.adler32")
	s.Invalid("adler-data-changed", "a bit of a stored value is wrong, which only the Adler-32 shows", cases.Flip(sound, streamStart+7+valueOffset), "kcdata.adler32")
	s.Invalid("zlib-header", "the check bits of zlib's header are wrong", cases.Flip(sound, streamStart+1), "kcdata.zlib")
	s.Invalid("zlib-raw-deflate", "the stream has no zlib header", wrap(stored(items), len(items)), "kcdata.zlib")
	s.Invalid("zlib-block-type", "a block has the reserved type", set(sound, streamStart+2, 1, 7), "kcdata.zlib")
	s.Invalid("zlib-stored-length", "a stored block's length and its complement disagree", cases.Flip(sound, streamStart+5), "kcdata.zlib")
	s.Invalid("zlib-unfinished", "the stream has no final block", cases.Flip(sound, streamStart+2), "kcdata.zlib")
	unended := wrap(sound[streamStart:end-5], len(items))
	s.Invalid("zlib-ends-with-file", "the file has all that kcd_c_totalout counts, but the stream wants more", unended[:last(unended)], "kcdata.zlib")

	s.Invalid("totalout-low", "kcd_c_totalout is one too low", setValue(sound, totalOutItem, streamSize-1), "kcdata.compressed-length")
	s.Invalid("totalout-high", "kcd_c_totalout is one too high", setValue(sound, totalOutItem, streamSize+1), "kcdata.compressed-length")
	s.Invalid("totalout-wraps", "kcd_c_totalout is right in its low 32 bits", setValue(sound, totalOutItem, 1<<32|streamSize), "kcdata.compressed-length")
	s.Invalid("totalout-max", "adding kcd_c_totalout to the offset wraps in 64 bits", setValue(sound, totalOutItem, math.MaxUint64), "kcdata.compressed-length")
	s.Invalid("totalout-counts-padding", "the stream is padded, and kcd_c_totalout counts that",
		wrap(cases.Extend(sound[streamStart:end], zeros(5)...), len(items)), "kcdata.compressed-length")
	s.Invalid("totalin-low", "kcd_c_totalin is one too low", setValue(sound, totalInItem, size-1), "kcdata.inflated-length")
	s.Invalid("totalin-high", "kcd_c_totalin is one too high", setValue(sound, totalInItem, size+1), "kcdata.inflated-length")
	s.Invalid("totalin-0", "kcd_c_totalin was never filled in", setValue(sound, totalInItem, 0), "kcdata.inflated-length")
	s.Invalid("totalin-max", "kcd_c_totalin asks a trusting reader for all memory", setValue(sound, totalInItem, math.MaxUint64), "kcdata.inflated-length")
	s.Invalid("totals-swapped", "the two totals have changed places", setValue(setValue(sound, totalInItem, streamSize), totalOutItem, size), "kcdata.compressed-length")

	s.Invalid("compressed-cut-in-stream", "the file ends inside the stream", sound[:streamStart+100], "kcdata.truncated")
	s.Invalid("compressed-cut-in-adler", "the file ends inside the Adler-32", sound[:end-1], "kcdata.truncated")
	s.Invalid("compressed-no-end", "the file ends after the stream", sound[:end], "kcdata.missing-end")
	s.Invalid("compressed-cut-in-end", "the END of a compressed buffer lacks its last byte", cases.Cut(sound, 1), "kcdata.truncated")
	s.Invalid("compressed-end-aligned", "padding stands between the stream and END", slices.Concat(sound[:end], zeros(5), sound[end:]), "kcdata.missing-end")
	s.Invalid("compressed-end-size", "the END of a compressed buffer has a size", setSize(sound, end, 16), "kcdata.marker-size")

	whole := encode(oneTask())
	s.Invalid("inflated-begin", "the stream holds BEGIN too", compressed(whole[:last(whole)]), "kcdata.stray-marker")
	s.Invalid("inflated-end", "the stream holds END too", compressed(whole[firstItem:]), "kcdata.stray-marker")
	s.Invalid("inflated-cut", "the last compressed item is cut short", compressed(cases.Cut(items, 16)), "kcdata.truncated")
	s.Invalid("inflated-unclosed", "a compressed container is left open", compressed(itemsOf(begin(stackshot(), 1))), "kcdata.container-unclosed")
	s.Invalid("inflated-unaligned", "a compressed item is not padded", compressed(itemsOf(stackshot().Raw(absoluteTime, 0, fill(8)))), "kcdata.alignment")
}

func prefixes(s *cases.Suite) {
	sound := CompressedStackshot()
	s.Valid("prefix-flags-0", "the values of the prefix do not record their padding",
		setFlags(setFlags(setFlags(sound, methodItem, 0), totalOutItem, 0), totalInItem, 0))
	s.Valid("prefix-outer-flags", "the outer BEGIN has an unknown flag", setFlags(sound, 0, 0x40), "kcdata.unknown-flags")
	s.Invalid("prefix-method-0", "kcd_c_type is 0, which is defined but never written", setValue(sound, methodItem, 0), "kcdata.compression-type")
	s.Invalid("prefix-method-2", "kcd_c_type is unknown", setValue(sound, methodItem, 2), "kcdata.compression-type")
	s.Invalid("prefix-method-high", "kcd_c_type is 1 in its low 32 bits", setValue(sound, methodItem, 1<<32|1), "kcdata.compression-type")
	s.Invalid("prefix-missing", "items follow the compressed magic at once", setType(encode(oneTask()), 0, kcdata.Compressed), "kcdata.compressed-prefix")
	s.Invalid("prefix-u32", "kcd_c_totalout is a u32", setType(sound, totalOutItem, kcdata.DescribedUint32), "kcdata.compressed-prefix")
	s.Invalid("prefix-size-64", "kcd_c_totalin has 16 more bytes than a u64 needs", slices.Insert(setSize(sound, totalInItem, 64), innerBegin, zeros(16)...), "kcdata.compressed-prefix")
	s.Invalid("prefix-pad-9", "the pad count takes a byte of kcd_c_totalin", setFlags(sound, totalInItem, 0x89), "kcdata.compressed-prefix")
	s.Invalid("prefix-name", "a name in the prefix is misspelt", cases.Flip(sound, methodItem+kcdata.HeaderSize), "kcdata.compressed-prefix")
	s.Invalid("prefix-name-last-byte", "a name in the prefix is right, but the last byte of its field is set", cases.Flip(sound, methodItem+valueOffset-1), "kcdata.compressed-prefix")
	s.Invalid("prefix-order", "kcd_c_totalin comes before kcd_c_totalout",
		slices.Concat(sound[:totalOutItem], sound[totalInItem:innerBegin], sound[totalOutItem:totalInItem], sound[innerBegin:]), "kcdata.compressed-prefix")
	s.Invalid("prefix-delta", "a compressed delta, which the kernel refuses to write", setType(sound, innerBegin, kcdata.DeltaStackshot), "kcdata.compressed-prefix")
	s.Invalid("prefix-compressed-twice", "the inner BEGIN is that of a compressed buffer", setType(sound, innerBegin, kcdata.Compressed), "kcdata.compressed-prefix")
	s.Invalid("prefix-inner-size", "the inner BEGIN has a size", setSize(sound, innerBegin, 16), "kcdata.marker-size")
	s.Invalid("prefix-cut", "the file ends inside kcd_c_totalout", sound[:totalOutItem+valueOffset], "kcdata.truncated")
	s.Invalid("prefix-cut-in-header", "the file ends inside the header of kcd_c_totalout", sound[:totalOutItem+8], "kcdata.truncated")
	s.Invalid("prefix-cut-in-begin", "the file ends inside the inner BEGIN", sound[:innerBegin+8], "kcdata.truncated")
	s.Invalid("prefix-only", "the file ends before the stream", sound[:streamStart], "kcdata.truncated")
}
