package unpack_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"strings"
	"testing"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
)

// An edgeCase is packed data, with the verdict that its tool gave.
type edgeCase struct {
	tool, name string
	data       []byte
	verdict    verdict
	copies     int // of the content, if it is sound
}

// A caseList collects the cases of one tool after another.
type caseList struct {
	*testing.T
	tool  string
	cases []edgeCase
}

func (l *caseList) sound(name string, copies int, parts ...[]byte) {
	l.cases = append(l.cases, edgeCase{l.tool, name, slices.Concat(parts...), sound, copies})
}

func (l *caseList) add(v verdict, name string, parts ...[]byte) {
	l.cases = append(l.cases, edgeCase{l.tool, name, slices.Concat(parts...), v, 0})
}

// options adds what the tool makes with each of the options.
func (l *caseList) options(options ...string) {
	for _, o := range options {
		l.sound(o, 1, l.packed(o))
	}
}

func (l *caseList) packed(options string) []byte {
	return packedBy(l.T, strings.TrimSpace(l.tool+" "+options))
}

// begin adds the cases that all tools share, and returns a plain stream.
func (l *caseList) begin(tool string) []byte {
	l.tool = tool
	one, empty := l.packed(""), l.packed("</dev/null")
	l.sound("one stream", 1, one)
	l.sound("empty", 0, empty)
	if tool != "lzma" && tool != "lzop" { // lzop warns that it has only one name for the two
		l.sound("two streams", 2, one, one)
		l.sound("empty streams around one", 1, empty, empty, one, empty)
	}
	l.add(damaged, "cut by a byte", one[:len(one)-1])
	l.add(damaged, "cut in half", one[:len(one)/2])
	l.add(damaged, "second stream cut", one, one[:len(one)/2])
	l.add(damaged, "second stream cut in its header", one, one[:5])
	l.add(damaged, "bit flipped in the middle", flipped(one, len(one)/2))
	l.add(damaged, "text after it", one, []byte("and some more text\n"))
	l.add(damaged, "zeros and text after it", one, zeros(8), []byte("and some more text\n"))
	return one
}

func zeros(n int) []byte { return make([]byte, n) }

// flipped changes a byte. An offset below 0 counts from the end.
func flipped(data []byte, offset int) []byte {
	offset = (offset + len(data)) % len(data)
	return with(data, offset, data[offset]^1)
}

func with(data []byte, offset int, replacement ...byte) []byte {
	data = slices.Clone(data)
	copy(data[offset:], replacement)
	return data
}

func le32(n uint32) []byte { return binary.LittleEndian.AppendUint32(nil, n) }

// resummed puts the CRC-32 of the bytes from start to end after them.
func resummed(data []byte, start, end int) []byte {
	return with(data, end, le32(crc32.ChecksumIEEE(data[start:end]))...)
}

func edgeCases(t *testing.T) []edgeCase {
	t.Helper()
	l := &caseList{T: t}
	for _, add := range []func(){l.gzip, l.bzip2, l.xz, l.lzma, l.zstd, l.lz4, l.lzop} {
		add()
	}
	return l.cases
}

func (l *caseList) gzip() {
	one := l.begin("gzip")
	l.options("-1", "-9", "--rsyncable", "-c content")
	l.sound("one zero after it", 1, one, zeros(1))
	l.sound("512 zeros after it", 1, one, zeros(512))
	l.sound("100,000 zeros after it", 1, one, zeros(100_000))
	l.add(damaged, "zeros between members", one, zeros(4), one)
	l.add(damaged, "a newline after it", one, []byte("\n"))
	l.add(damaged, "zstd after it", one, packtest.Zstd(nil))
	l.add(damaged, "wrong checksum", flipped(one, -5))
	l.add(damaged, "wrong size", flipped(one, -1))

	const headerCRC, extra, name, comment = 2, 4, 8, 16
	header, body := func(flags byte) []byte { return with(one[:10], 3, flags) }, one[10:]
	long := append(bytes.Repeat([]byte("n"), 40_000), 0)
	l.sound("long name", 1, header(name), long[39_200:], body)
	l.sound("long comment", 1, header(comment), long, body)
	l.sound("empty extra field", 1, header(extra), zeros(2), body)
	l.sound("longest extra field", 1, header(extra), []byte{0xff, 0xff}, zeros(0xffff), body)
	full := slices.Concat(header(headerCRC|extra|name|comment), []byte("\x01\x00xname\x00comment\x00"))
	sum := le32(crc32.ChecksumIEEE(full))[:2]
	l.sound("all fields", 1, full, sum, body)
	l.add(damaged, "wrong header checksum", full, flipped(sum, 0), body)
	l.add(damaged, "name without end", header(name), []byte("name"))
	l.add(damaged, "reserved flag", header(0x80), body)
}

func (l *caseList) bzip2() {
	one := l.begin("bzip2")
	l.options("-1")
	l.sound("a larger block size in the second stream", 2, l.packed("-1"), one)
	l.add(damaged, "one zero after it", one, zeros(1))
	l.add(damaged, "512 zeros after it", one, zeros(512))
	l.add(damaged, "zeros between streams", one, zeros(4), one)
	l.add(damaged, "wrong block checksum", flipped(one, 10))
	l.add(damaged, "wrong stream checksum", flipped(one, -2))
	l.add(damaged, "block size 0", with(one, 3, '0'))
	l.add(unknown, "randomised", with(one, 14, one[14]|0x80))
}

func (l *caseList) xz() {
	one := l.begin("xz")
	l.options("-0", "-9e", "--check=none", "--check=crc32", "--check=sha256", "--block-size=20000", "-T2 --block-size=20000",
		"--x86 --lzma2", "--powerpc --lzma2", "--ia64 --lzma2", "--arm --lzma2", "--armthumb --lzma2", "--sparc --lzma2", "--delta=dist=4 --lzma2",
		"--arm64 --lzma2", "--arm64=start=1048580 --lzma2", "--arm64 --x86 --delta --lzma2", "--arm64 --lzma2 --block-list=102,0",
		"--lzma2=lc=0,lp=4,pb=0", "--lzma2=dict=128MiB,mf=hc3")
	l.sound("streams with different checks", 3, l.packed("--check=sha256"), l.packed("--check=none"), one)
	l.sound("4 zeros after it", 1, one, zeros(4))
	l.sound("100,000 zeros after it", 1, one, zeros(100_000))
	l.sound("8 zeros between streams", 2, one, zeros(8), one)
	l.add(damaged, "3 zeros after it", one, zeros(3))
	l.add(damaged, "5 zeros between streams", one, zeros(5), one)
	l.add(damaged, "wrong header checksum", flipped(one, 8))
	l.add(damaged, "wrong block header checksum", flipped(one, 20))
	l.add(damaged, "wrong footer magic", flipped(one, -1))
	l.add(damaged, "bit flipped under the arm64 filter", flipped(l.packed("--arm64 --lzma2"), 100))

	// A plain stream has its block header at 12, and ends with a checksum of 8 bytes, an index of 12 and a footer of 12.
	index, footer := len(one)-24, len(one)-12
	l.add(damaged, "wrong block checksum", flipped(one, index-1))
	l.add(damaged, "wrong count in the index", resummed(with(one, index+1, 2), index, footer-4))
	l.add(damaged, "wrong size in the index", resummed(flipped(one, index+2), index, footer-4))
	l.add(damaged, "wrong index checksum", flipped(one, footer-1))
	otherCheck := with(one, footer+9, 1)
	l.add(damaged, "another check in the footer", with(otherCheck, footer, le32(crc32.ChecksumIEEE(otherCheck[footer+4:footer+10]))...))
	l.add(damaged, "range coder that does not start with 0", flipped(one, 30))
	l.add(damaged, "bad chunk", with(one, 24, 3))
	sized := l.packed("-T2 --block-size=20000")
	l.add(damaged, "wrong size in the block header", resummed(flipped(sized, 14), 12, 12+4*int(sized[12])))
	l.add(damaged, "filter beyond the block header", resummed(with(one, 15, 100), 12, 20))

	l.add(unknown, "RISC-V filter", resummed(with(l.packed("--x86 --lzma2"), 14, 0x0b), 12, 20))
	l.add(unknown, "arm64 filter in second place", l.packed("--delta --arm64 --lzma2"))
	l.add(unknown, "reserved check", resummed(with(one, 7, 5), 6, 8))
	l.add(unknown, "reserved block flag", resummed(with(one, 13, 4), 12, 20))
	l.add(tooWide, "window of 4 GiB", resummed(with(one, 16, 40), 12, 20))
}

func (l *caseList) lzma() {
	one := l.begin("lzma")
	l.options("-0", "-9")
	sized := func(size int) []byte { return with(one, 5, append(le32(uint32(size)), zeros(4)...)...) }
	l.sound("size instead of an end mark", 1, packtest.SizedLZMA(content()))
	l.sound("size and end mark", 1, sized(len(content())))
	l.add(damaged, "size too large", sized(len(content())+1))
	l.add(damaged, "size too small", sized(len(content())-1))
	l.add(damaged, "two streams", one, one)
	l.add(tooWide, "window of 1 GiB", with(one, 1, le32(1<<30)...))
}

// skippables adds the cases of the frames that zstd and lz4 share.
func (l *caseList) skippables(one []byte) {
	l.sound("skippable frame first", 1, skippable(4), one)
	l.sound("large skippable frames first", 1, with(skippable(100_000), 0, 0x5f), with(skippable(0), 0, 0x51), one)
	l.sound("skippable frame between", 2, one, with(skippable(3), 0, 0x57), one)
	l.sound("skippable frame last", 1, one, skippable(20))
	l.sound("nothing but a skippable frame", 0, skippable(20))
	l.add(damaged, "skippable frame cut in its header", one, skippable(20)[:6])
	l.add(damaged, "text after a skippable frame", skippable(4), []byte("and some more text\n"))
	l.add(damaged, "512 zeros after it", one, zeros(512))
	l.add(damaged, "wrong checksum", flipped(one, -1))
}

func (l *caseList) zstd() {
	one := l.begin("zstd")
	l.options("-19", "--fast=5", "--no-check", "--long=27", "-c content", "--zstd=wlog=10", "--target-compressed-block-size=100")
	l.skippables(one)
	l.add(damaged, "skippable frame cut", one, le32(0x184d2a50), le32(20), zeros(19))
	l.add(damaged, "a newline after it", one, []byte("\n"))
	l.add(damaged, "reserved bit", with(one, 4, one[4]|8))
	l.add(damaged, "reserved block type", with(one, 6, one[6]|6))
	l.add(damaged, "wrong content size", flipped(l.packed("-c content"), 5))
	l.add(damaged, "run longer than the window", []byte("\x28\xb5\x2f\xfd\x00\x00"), le32(2000<<3|3))
	l.add(unknown, "dictionary", with(one[:6], 4, one[4]|1), []byte{7}, one[6:])
	l.add(unknown, "gzip after it", one, packtest.Gzip(nil))
	l.add(tooWide, "window of 256 MiB", l.packed("--long=28"))
}

func (l *caseList) lz4() {
	one := l.begin("lz4")
	l.options("-12", "-B4", "-B4 -BD", "-B4 -BX", "-B1000 -BD", "--no-frame-crc", "--content-size -c content", "-l")
	l.skippables(one)
	legacy := l.packed("-l")
	l.sound("two legacy frames", 2, legacy, legacy)
	l.sound("legacy frame, then a frame", 2, legacy, one)
	l.sound("frame, then a legacy frame", 2, one, legacy)
	l.sound("frame, then only legacy magics", 1, one, bytes.Repeat(legacy[:4], 1000))
	l.sound("legacy frame, then a skippable one", 1, legacy, le32(0x184d2a50), le32(0))
	l.sound("empty stored block", 1, one[:7], le32(1<<31), one[7:])
	l.add(damaged, "legacy frame cut", legacy[:len(legacy)-1])
	l.add(damaged, "legacy frame cut in a length", legacy, legacy[4:6])
	l.add(damaged, "zeros after a legacy frame", legacy, zeros(8))
	l.add(damaged, "text after a legacy frame", legacy, []byte("and some more text\n"))
	l.add(damaged, "wrong header checksum", flipped(one, 6))
	l.add(damaged, "wrong block checksum", flipped(l.packed("-B4 -BX"), -9))
	l.add(damaged, "no end mark", l.packed("--no-frame-crc")[:len(one)-8])
	l.add(damaged, "block too long", with(one, 7, le32(1<<30|100)...))
}

func (l *caseList) lzop() {
	one := l.begin("lzop")
	l.options("-1", "-9", "--crc32", "--no-checksum", "-C", "-c content")
	l.sound("stored block", 1, packtest.LZOP(content()))
	l.sound("512 zeros after it", 1, one, zeros(512))
	const firstBlock = 38
	l.add(damaged, "wrong header checksum", flipped(one, firstBlock-1))
	l.add(damaged, "wrong size", flipped(one, firstBlock+3))
	l.add(damaged, "block too long", with(one, firstBlock, 0x7f))
	l.add(damaged, "wrong checksum", flipped(one, firstBlock+8))
	l.add(unknown, "filter", l.packed("--filter=1"))
}
