package unpack_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/ulikunitz/xz/lzma"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func TestWhatStartsAPacking(t *testing.T) {
	lzmaHead := func(window uint32, size uint64) string {
		return "\x5d" + string(binary.LittleEndian.AppendUint64(le32(window), size)) + "\x00"
	}
	for head, want := range map[string]string{
		"BZh91AY&SY": "bzip2", "BZx91AY&SY": "", "BZh9 is text": "", "BZh": "",

		lzmaHead(4<<10, 1): "lzma", lzmaHead(2<<10, 1): "", lzmaHead(3<<20, 1): "lzma", lzmaHead(4<<10, 1)[:13]: "",
		lzmaHead(1<<20, 1<<38-1): "lzma", lzmaHead(1<<20, 1<<38): "",

		"\x5f\x2a\x4d\x18": "zstd", "\x60\x2a\x4d\x18": "", string(skippable(2)) + "\x04\x22\x4d\x18": "lz4",
	} {
		packing, _ := unpack.Sniff([]byte(head))
		assert.Equal(t, want, packing.Name, "%q", head)
	}
}

func TestRareFramesUnpack(t *testing.T) {
	type test struct {
		packed []byte
		want   string
	}
	allSums, summed := lzopWithAllSums()
	// Its second half is one match, from further back than the least window.
	far := make([]byte, 5000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(far[:50])
	far = append(far, far[:50]...)
	run := func(size int, value string) []byte { return zstdBlock(zstdRun, size, value) }
	for name, test := range map[string]test{
		"gzip with all fields": {gzipWithAllFields(), "a"},
		"xz, stored chunks":    {xzStream(xzPlain, xzAB), "ab"},
		"xz, both sizes given": {xzStream("\xc0\x09\x02"+xzPlain[1:], xzAB), "ab"},
		"lzma, a far match":    {packtest.LZMA(far), string(far)},
		"lzop with all sums":   {allSums, summed},
		"lzop 0.94":            {lzopFile(0x0940, 3, 0, lzopBlock(20, lzoText)), lzoPlain},
		// With no window given, the size of the content is the window's: 256 more than its field.
		"zstd, one segment": {slices.Concat([]byte("\x28\xb5\x2f\xfd\x60\x00\x07"), flipped(run(2048, "a"), 0)), strings.Repeat("a", 2048)},
		"zstd, runs": {
			zstdFrame(10, run(2, "a"), run(3, "a"), run(1024, "a"), run(1, "a"), run(0, "c"), zstdBlock(zstdStored, 2, "xy"), run(5, "a"), run(2, "b")),
			strings.Repeat("a", 1030) + "xyaaaaabb",
		},
	} {
		t.Run(name, func(t *testing.T) {
			got, found := unpacked(t, sniffed(t, test.packed), test.packed)
			require.Empty(t, found)
			assert.Equal(t, test.want, string(got))
		})
	}
}

// A fault is packed data, with what must be said of it, and where.
type fault struct {
	name    string
	packed  []byte
	verdict verdict
	at      rule.Span
	says    string
}

func at(offset, length int) rule.Span { return rule.Span{Offset: int64(offset), Length: int64(length)} }

func xzFaults() []fault {
	plain, lzma2 := xzStream(xzPlain, xzAB), xzPlain[1:]
	header := func(fields string) []byte { return xzStream(fields, xzAB) }
	sized := func(size uint64) []byte { return header("\x80" + string(binary.AppendUvarint(nil, size)) + lzma2) }
	const chunks, index, options, fields = 24, 36, "unknown options", "does not hold its fields"
	return []fault{
		{"3 zeros after it", slices.Concat(plain, zeros(3)), damaged, at(len(plain), 3), "followed by 3 zeros"},
		{"a zero and text after it", slices.Concat(plain, []byte("\x00a")), damaged, at(len(plain), 2), "followed by 1 zero,"},
		{"padding of a block", flipped(plain, chunks+10), damaged, at(chunks+9, 3), "padded with 00 01 00"},
		{"size in the index", flipped(plain, index+3), damaged, at(index, 4), "other sizes"},
		{"filter below the known", header("\x01\x02\x00" + lzma2), unknown, at(12, 12), "the filter 0x2"},
		{"filter above the known", header("\x01\x0b\x00" + lzma2), unknown, at(12, 12), "the filter 0xb"},
		{"arm64 alone", header("\x00\x0a\x00"), unknown, at(12, 8), "the filter 0xa"},
		{"arm64 with half a start", header("\x01\x0a\x02\x00\x00" + lzma2), unknown, at(12, 16), "the filter 0xa"},
		{"delta last", header("\x00\x03\x01\x28"), unknown, at(12, 12), options},
		{"no window", header("\x00\x21\x00"), unknown, at(12, 8), options},
		{"window of over 4 GiB", header("\x00\x21\x01\x29"), unknown, at(12, 12), options},
		{"padding of a header", header(xzPlain + "\x01"), unknown, at(12, 12), options},
		{"number with a needless byte", header("\x80\x82\x00" + lzma2), damaged, at(12, 12), fields},
		{"number of 64 bits", sized(math.MaxInt64 + 1), damaged, at(12, 20), fields},
		{"number of 63 bits", sized(math.MaxInt64), damaged, at(12, 20), "gives a size of 9,223"},
		{"size of 0", sized(0), damaged, at(12, 12), "gives a size of 0 bytes, but it is 2"},
		{"reserved chunk", xzStream(xzPlain, "\x7f"), damaged, at(chunks, 1), "a chunk starts with 0x7f"},
		{"range coder", xzStream(xzPlain, "\x80\x00\x00\x00\x00\x07"), damaged, at(chunks+5, 1), "coder starts with 0x7,"},
		{"range coder after properties", xzStream(xzPlain, "\xc0\x00\x00\x00\x00\x5d\x07"), damaged, at(chunks+6, 1), "coder starts with 0x7,"},
	}
}

func lzopFaults() []fault {
	const version, largest = 0x1040, 64 << 20
	block := func(size uint32, packed string) []byte { return lzopFile(version, 1, 0, lzopBlock(size, packed)) }
	allSums, _ := lzopWithAllSums()
	header, sizes := at(9, 29), at(38, 8)
	return []fault{
		{"version", lzopFile(0x0930, 1, 0), unknown, at(9, 2), "before 0.94"},
		{"method 0", lzopFile(version, 0, 0), unknown, header, "method 0"},
		{"method 4", lzopFile(version, 4, 0), unknown, header, "method 4"},
		{"block too large", block(largest+1, lzoText), damaged, sizes, "is said to unpack"},
		{"largest block, short", block(largest, lzoText), damaged, sizes, "unpacks to only 20"},
		{"block from nothing", block(20, ""), damaged, sizes, "is said to unpack"},
		{"block that shrinks", block(7, lzoText), damaged, sizes, "is said to unpack"},
		{"block short by a byte", block(21, lzoText), damaged, sizes, "unpacks to only 20"},
		{"match before the start", block(20, "\x12a\x31\x40\x00\x11\x00\x00"), damaged, rule.Span{}, "lzo data is damaged"},
		{"Adler-32 of the packed block", flipped(allSums, 38+16), damaged, at(38+16, 4), "checksum of a block"},
		{"CRC-32 of the packed block", flipped(allSums, 38+20), damaged, at(38+20, 4), "checksum of a block"},
	}
}

func TestAFaultIsNamedAndPlaced(t *testing.T) {
	gzip, lz4 := gzipWithAllFields(), packtest.LZ4([]byte("a"))
	for packing, faults := range map[string][]fault{
		"xz": xzFaults(), "lzop": lzopFaults(),
		"gzip": {
			{"reserved flag", with(gzip, 3, 0x41), damaged, at(3, 1), "reserved flags 0x40"},
			{"size", flipped(gzip, -4), damaged, at(len(gzip)-4, 4), "the size as 0 bytes, but it is 1"},
		},
		"lz4": {{"dictionary", flipped(lz4, 4), unknown, at(0, 7), "needs a dictionary"}},
		"zstd": {
			{"run over the window", zstdFrame(10, zstdBlock(zstdRun, 1025, "a")), damaged, at(6, 3), "has 1,025 bytes, but its frame allows 1,024"},
			{"first skippable frame cut", skippable(20)[:27], damaged, at(27, 0), "cut short"},
		},
	} {
		for _, f := range faults {
			t.Run(packing+"/"+f.name, func(t *testing.T) {
				_, found := unpacked(t, sniffed(t, f.packed), f.packed)
				require.Equal(t, f.verdict, verdictOf(found), "%v", found)
				assert.Contains(t, found[0].Message, f.says)
				assert.Equal(t, f.at, found[0].Span)
			})
		}
	}
}

func TestAPackingByNameNeedsItsMagic(t *testing.T) {
	_, found := unpacked(t, unpack.XZ(), flipped(xzStream(xzPlain, xzAB), 0))
	assert.Equal(t, damaged, verdictOf(found))
}

func TestLZMAHasAtMostFourLiteralBits(t *testing.T) {
	for properties, want := range map[lzma.Properties]verdict{{LC: 4}: sound, {LC: 1, LP: 3, PB: 4}: sound, {LC: 5}: unknown, {LC: 3, LP: 2}: unknown} {
		var packed bytes.Buffer
		w, err := lzma.WriterConfig{Properties: &properties, DictCap: lzma.MinDictCap}.NewWriter(&packed)
		require.NoError(t, err)
		require.NoError(t, w.Close())
		t.Run(fmt.Sprint(properties), func(t *testing.T) {
			_, found := unpacked(t, unpack.LZMA(), packed.Bytes())
			assert.Equal(t, want, verdictOf(found))
		})
	}
}

func TestBase64(t *testing.T) {
	for text, want := range map[string]string{
		"\xfe\xff\x00I\x00S\x00E\x00h\x00\n": "!!!",
		"\xff\xfeI\x00S\x00E\x00h\x00\n\x00": "!!!",
		"\ufeffISEh":                         "!!!",
		"  IS\tEh  ":                         "!!!",
		"IS\r\nEh\n":                         "!!!",
		"SVNFaA==":                           "!!!",      // twice
		"SVNFaCEhISE=":                       "ISEh!!!!", // only its start is base64 again
	} {
		_, decoded := unpack.SniffBase64([]byte(text), parse.Limits{})
		assert.Equal(t, want, string(decoded), "%q", text)
	}
	packing, _ := unpack.SniffBase64(nil, parse.Limits{})
	_, found := unpacked(t, packing, []byte("IS\x00Eh")) // which only UTF-16 has
	require.Equal(t, damaged, verdictOf(found))
	assert.Contains(t, found[0].Message, "a character that is not base64")
}
