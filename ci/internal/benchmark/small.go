package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
)

// smallSize is the most that a small input has. All up to that size have the same budget.
const smallSize = 100_000

// A small input is built to be dear for its size, by its packings and containers.
type small struct {
	name  string
	build func() []byte
}

func smalls() []small {
	return slices.Concat(smallCores(), smallStreams(), smallKDumps(), smallWindows(), smallContainers())
}

// pack runs a command such as "xz -9" over data.
func pack(command string, data ...[]byte) []byte {
	return filter(slices.Concat(data...), strings.Fields(command)...)
}

// filled returns head, and then as many copies of piece as fit the size.
func filled(size parse.Size, head, piece []byte) []byte {
	return slices.Concat(head, bytes.Repeat(piece, (int(size)-len(head))/len(piece)))
}

// endless returns two layers of zstd that unpack to head, and then to piece for longer than any budget lasts.
func endless(head, piece []byte) []byte {
	const most = 64 * parse.MiB
	return pack("zstd", filled(most, pack("zstd", head), pack("zstd --long=24", filled(most, nil, piece))))
}

func soundCore() []byte { return must(os.ReadFile("../golden/files/kernel.core")) }

const zstdBlockSize = 128 << 10

// zstdFrame returns a frame of the given blocks, which no tool would write.
func zstdFrame(windowLog int, blocks ...[]byte) []byte {
	return slices.Concat([]byte{0x28, 0xb5, 0x2f, 0xfd, 0, byte(windowLog-10) << 3}, slices.Concat(blocks...), []byte{1, 0, 0})
}

func zstdBlock(kind, size int, content ...byte) []byte {
	return append(binary.LittleEndian.AppendUint32(nil, uint32(size<<3|kind<<1))[:3], content...)
}

func storedBlocks(data []byte) (blocks []byte) {
	for chunk := range slices.Chunk(data, zstdBlockSize) {
		blocks = append(blocks, zstdBlock(0, len(chunk), chunk...)...)
	}
	return blocks
}

func runBlocks(value byte, size parse.Size) []byte {
	return bytes.Repeat(zstdBlock(1, zstdBlockSize, value), int(size/zstdBlockSize))
}

// smallCores have no limit on their size but the budget.
func smallCores() (all []small) {
	for _, tool := range []string{"gzip", "zstd", "xz -0", "xz -0 --check=sha256 --arm64 --x86 --delta --lzma2", "lz4", "lzop", "bzip2"} {
		zeros := func() []byte { return pack(tool, make([]byte, 128*parse.MiB)) }
		all = append(all, small{fmt.Sprintf("a core and zeros in `%s`, packed twice more", tool), func() []byte { return endless(pack(tool, soundCore()), zeros()) }})
	}
	once := func(piece func() []byte) func() []byte {
		return func() []byte { return filled(smallSize, pack("zstd", soundCore()), piece()) }
	}
	return append(all,
		small{"a core and zeros in `zstd --long=27`", once(func() []byte { return pack("zstd --long=27", make([]byte, 500*million)) })},
		small{"a core and zstd blocks of 43,690 matches", once(func() []byte {
			matches := zstdBlock(2, 9, 0, 0xff, 0xaa, 0x2b, 0x54, 0, 0, 0, 1) // no literals, and each code has only one value
			return zstdFrame(17, runBlocks(0, zstdBlockSize), bytes.Repeat(matches, 100))
		})},
		small{"a core and a pattern in `zstd`", once(func() []byte { return pack("zstd", bytes.Repeat([]byte("\xef\xbe\xad\xde"), 25*million)) })},
		small{"a core and zstd runs of two values in turn", once(func() []byte {
			return zstdFrame(17, bytes.Repeat(append(runBlocks(0, zstdBlockSize), runBlocks(1, zstdBlockSize)...), 100))
		})},
		small{"a core and 600 MB of zeros in `xz`", func() []byte {
			return filled(smallSize, pack("xz", soundCore()), pack("xz -2", make([]byte, 200*million)))
		}},
		small{"a core and 600 MB of zeros in `lzma`", func() []byte { return pack("lzma -2", soundCore(), make([]byte, 600*million)) }},
		small{"a core whose headers follow 3 GB of ones", func() []byte {
			const phoff = 32
			header := soundCore()[:64]
			binary.LittleEndian.PutUint64(header[phoff:], 3000*million)
			return zstdFrame(17, storedBlocks(header), runBlocks(1, 3000*million))
		}})
}

// smallStreams make a decoder start anew, or work hard, for each few bytes.
func smallStreams() (all []small) {
	random, noise := rand.New(rand.NewPCG(1, 2)), make([]byte, 2*million)
	for i := range noise {
		noise[i] = byte(random.IntN(2))
	}
	for _, tool := range []string{"gzip", "zstd", "xz", "lz4", "lz4 -l", "lzop", "bzip2"} {
		all = append(all,
			small{fmt.Sprintf("a core and streams of one byte in `%s`", tool), func() []byte { return endless(pack(tool, soundCore()), pack(tool, []byte{0})) }},
			small{fmt.Sprintf("a core and random bits in `%s`", tool), func() []byte {
				return endless(pack(tool, soundCore()), pack(tool, noise[:200_000]))
			}})
	}
	return append(all,
		small{"a core and legacy magics of lz4", func() []byte { return endless(pack("lz4", soundCore()), pack("lz4 -l", nil)) }},
		small{"a core and empty deflate blocks with tables of their own", func() []byte {
			return endless(append(pack("gzip", soundCore()), packtest.Gzip(nil)[:10]...), emptyDeflateBlocks())
		}},
		small{"a core and zeros in 10 layers of base64", func() []byte {
			data := append(soundCore(), make([]byte, 8*million)...)
			for range 10 {
				data = packtest.Base64(data)
			}
			return pack("zstd", pack("zstd --long", data))
		}},
		small{"libinfo with 40 MB of empty gzip members", func() []byte {
			return pack("zstd", libraries(libinfo.Record{Type: libinfo.UKConfigGz, Data: filled(40*million, nil, pack("gzip", nil))}))
		}})
}

// emptyDeflateBlocks returns four blocks of 90 bits, each with codes only for its end.
func emptyDeflateBlocks() []byte {
	block := "0" + "01" + "00000" + "00000" + "0111" + "000000100" + strings.Repeat("000", 14) + "100" + "1" + "1111111" + "1" + "1101011" + "00" + "0"
	data := make([]byte, 4*len(block)/8)
	for i, bit := range strings.Repeat(block, 4) {
		data[i/8] |= byte(bit-'0') << (i % 8)
	}
	return data
}

// smallKDumps have pages that each need a decoder, and that are alike, so that the file packs well.
func smallKDumps() (all []small) {
	const pages = 200_000
	for _, packing := range []kdump.Flags{kdump.Zlib, kdump.LZO, kdump.Snappy, kdump.Zstd} {
		all = append(all, small{fmt.Sprintf("a kdump file of 200,000 pages in %s", packing), func() []byte {
			d := kdump.Draft{Header: kdump.Header{Version: kdump.Newest, Status: packing, CPUs: 1}}
			page := bytes.Repeat([]byte{1}, int(pageSize))
			for d.Frames = 0; d.Frames < pages; d.Frames++ {
				d.Pages = append(d.Pages, kdump.DraftPage{Frame: d.Frames, Data: page})
			}
			return pack("xz --delta=dist=24 --lzma2=preset=1", d.Encode())
		}})
	}
	return all
}

// inFullWindow returns a packed tar archive whose member "dump" follows zeros that fill the window.
func inFullWindow(windowLog int, dump []byte) []byte {
	zeros := archivetest.File{Name: "zeros", Data: make([]byte, 1<<windowLog)}
	return pack(fmt.Sprint("zstd -1 --long=", windowLog), archivetest.Tar(zeros, archivetest.File{Name: "dump", Data: dump}))
}

func smallWindows() []small {
	nested := func(layers, windowLog int) func() []byte {
		return func() []byte {
			data := soundCore()
			for range layers {
				data = inFullWindow(windowLog, data)
			}
			return data
		}
	}
	return []small{
		{"20 layers of tar and zstd that each fill a window of 128 MiB", nested(20, 27)},
		{"30 layers of tar and zstd that each fill a window of 8 MiB", nested(30, 23)},
		{"zstd frames that fill windows of 72 growing sizes", func() []byte {
			data := pack("zstd", soundCore())
			for code := byte(8 << 3); code <= 17<<3; code++ {
				frame := zstdFrame(10, runBlocks(0, 2*parse.KiB<<(code>>3)))
				frame[5] = code
				data = append(data, frame...)
			}
			return pack("zstd", data)
		}},
		{"an object of 500 MB in two windows of 128 MiB", func() []byte {
			return inFullWindow(27, zstdFrame(27, storedBlocks(distantTable(500*million)), runBlocks(1, 512*parse.MiB)))
		}},
	}
}
