package fuzz

import (
	"bytes"
	"context"
	"hash/crc32"
	"io"
	"reflect"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/verify"
)

// FuzzKDump takes a kdump file, flattened or not.
func FuzzKDump(data []byte) int { return lotOf(data).kdump(data) }

func (l lot) kdump(data []byte) int {
	report := l.check(data, verify.Options{Format: verify.KDump})
	if !kdump.Detect(data) || !l.draws(seldom) {
		return interest(report.Format != "")
	}
	var file *kdump.File
	var sum uint32
	var err error
	proportionate(data, func(context.Context) { file, sum, err = readPages(data, bytes.NewReader(data)) })
	piped, pipedSum, _ := readPages(data, packtest.Pipe(data)) // check has compared the refusals
	demand(reflect.DeepEqual(file, piped) && sum == pipedSum, "a file gives %v, but a pipe %v", file, piped)
	if !parsed(data, err) {
		return 0
	}
	again, _ := kdump.Parse(bytes.NewReader(append(file.Encode(), data[file.Areas.Header.Length:]...)), limits())
	demand(again != nil && again.Header == file.Header, "the header %v comes back as %v", file.Header, again)
	demand(reflect.DeepEqual(again.Census, file.Census), "looking at the pages makes %v of %v", file.Census, again.Census)
	demand(!report.Valid() || file.Census.Lost() == 0, "valid, but %d pages are lost", file.Census.Lost())
	return 1
}

// readPages holds each page against its descriptor, and returns a checksum of them all.
func readPages(data []byte, r io.Reader) (file *kdump.File, sum uint32, err error) {
	var frames, sizes []uint64
	file, err = kdump.ReadPages(r, limits(), func(p kdump.Page) {
		demand(len(frames) == 0 || frames[len(frames)-1] < p.Frame, "page %#x is out of turn", p.Frame)
		demand((p.Data != nil) == (p.Fault == kdump.Sound), "page %#x has the fault %d and %d bytes", p.Frame, p.Fault, len(p.Data))
		if frames = append(frames, p.Frame); p.Data == nil {
			return
		}
		if sizes, sum = append(sizes, uint64(len(p.Data))), crc32.Update(sum, crc32.IEEETable, p.Data); p.Packing == 0 {
			sameBytes(data[p.Offset:][:p.Size], p.Data)
		}
	})
	for _, size := range sizes {
		demand(size == uint64(file.BlockSize), "a page has %d bytes, but a block %d", size, file.BlockSize)
	}
	return file, sum, err
}
