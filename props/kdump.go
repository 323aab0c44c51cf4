package props

import (
	gabi "debug/elf"
	"fmt"
	"math/rand/v2"

	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
)

// KDump generates kernel dumps in each layout and packing, and in each version that has
// notes: whole ones and parts of split ones, with pages that are zero, pack well, do not
// pack or are left out.
func KDump() *rapid.Generator[kdump.Draft] {
	return rapid.Custom(func(t *rapid.T) kdump.Draft {
		block := 4096 << rapid.IntRange(0, 1).Draw(t, "block")
		d := kdump.Draft{
			Header: kdump.Header{
				Layout:  kdump.Layout{ABI: kdump.ABI(rapid.IntRange(0, int(kdump.ILP32Time64)).Draw(t, "abi")), Order: byteOrder().Draw(t, "order")},
				Version: rapid.Uint32Range(4, kdump.Newest).Draw(t, "version"), BlockSize: uint32(block),
				Status:  rapid.SampledFrom([]kdump.Flags{0, kdump.Zlib, kdump.LZO, kdump.Snappy, kdump.Zstd}).Draw(t, "packing"),
				Uname:   kdump.Uname{Node: cString(64).Draw(t, "host"), Machine: cString(8).Draw(t, "machine")},
				Seconds: uint64(rapid.Uint32().Draw(t, "time")), CPUs: rapid.Uint32Range(1, 3).Draw(t, "processors"),
			},
			SubHeader: kdump.SubHeader{PhysBase: uint64(rapid.Uint32().Draw(t, "base")), Level: rapid.Uint32Max(31).Draw(t, "level")},
		}
		for range d.CPUs {
			d.Notes = append(d.Notes, core.NewNote(corenote.Owner, gabi.NT_PRSTATUS, someBytes(40).Draw(t, "registers")))
		}
		d.Notes = append(d.Notes, core.NewNote(corenote.InfoOwner, 0, fmt.Appendf(nil, "PAGESIZE=%d\n", block)))

		for i := range rapid.IntRange(1, 8).Draw(t, "pages") {
			page := kdump.DraftPage{Frame: d.Frames + rapid.Uint64Max(10_000).Draw(t, "hole")}
			if i == 0 || !rapid.Bool().Draw(t, "left out") {
				page.Data = pageOfMemory(block).Draw(t, "memory")
			}
			d.Pages, d.Frames = append(d.Pages, page), page.Frame+1
		}
		if rapid.Bool().Draw(t, "split") {
			d.Split, d.Start = 1, rapid.Uint64Max(d.Frames).Draw(t, "start")
			d.End = rapid.Uint64Range(d.Start, d.Frames).Draw(t, "end")
		} else if d.Version > 4 {
			d.Erasures = someBytes(20).Draw(t, "erase list")
		}
		return d
	})
}

// pageOfMemory generates a page of zeros with a stretch of noise, from none to all of it.
func pageOfMemory(size int) *rapid.Generator[[]byte] {
	return rapid.Custom(func(t *rapid.T) []byte {
		page, length := make([]byte, size), rapid.IntRange(0, size).Draw(t, "noise")
		start := rapid.IntRange(0, size-length).Draw(t, "start")
		_, _ = rand.NewChaCha8([32]byte{rapid.Byte().Draw(t, "seed")}).Read(page[start:][:length]) // it cannot fail
		return page
	})
}
