// Package kdumpcases holds the conformance cases of kdump files, and of the flattened form.
package kdumpcases

import (
	"bytes"
	gabi "debug/elf"
	"math/rand/v2"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
)

// Add adds the cases to the suite.
func Add(s *cases.Suite) {
	layouts(s)
	header(s)
	subHeader(s)
	notes(s)
	bitmaps(s)
	descriptors(s)
	packings(s)
	splits(s)
	cuts(s)
	flattenedForm(s)
}

const (
	block          = 4096
	descriptorSize = 24
	info           = "OSRELEASE=6.1.0\nPAGESIZE=4096\nCRASHTIME=1790000000\n"
)

// The descriptors of the sound dump.
const (
	firstPacked = iota
	firstZero
	raw
	secondZero
	middlePacked
	lastPacked
	stored
)

// prose returns some bytes that pack well.
func prose(words string, size int) []byte {
	return append([]byte(words), make([]byte, size-len(words))...)
}

// noise returns a page that does not pack.
func noise() []byte {
	page := make([]byte, block)
	_, _ = rand.NewChaCha8([32]byte{}).Read(page) // it cannot fail
	return page
}

func processor() core.Note { return core.NewNote(corenote.Owner, gabi.NT_PRSTATUS, make([]byte, 336)) }

func infoNote(text string) core.Note { return core.NewNote(corenote.InfoOwner, 0, []byte(text)) }

// dump returns what "makedumpfile -c -d 1" writes for a tiny machine, after some changes.
func dump(changes ...func(*kdump.Draft)) []byte {
	d := kdump.Draft{
		Header: kdump.Header{
			Version: kdump.Newest, Status: kdump.Zlib, CPUs: 1, Seconds: 1790000000,
			Uname: kdump.Uname{System: "Linux", Node: "host", Release: "6.1.0", Build: "#1 SMP", Machine: "x86_64"},
		},
		SubHeader: kdump.SubHeader{Level: 1, Frames: 100},
		Notes:     []core.Note{processor(), infoNote(info)},
		Pages: []kdump.DraftPage{
			{Frame: 1, Data: prose("the first page", block)}, {Frame: 2, Data: make([]byte, block)}, {Frame: 3},
			{Frame: 63, Data: noise()}, {Frame: 64, Data: make([]byte, block)},
			{Frame: 70, Data: prose("a page in the middle", block)}, {Frame: 99, Data: prose("the last page", block)},
		},
	}
	for _, change := range changes {
		change(&d)
	}
	return d.Encode()
}

func packedWith(status kdump.Flags) func(*kdump.Draft) {
	return func(d *kdump.Draft) { d.Status = status }
}

func laidOut(abi kdump.ABI, order parse.Order) func(*kdump.Draft) {
	return func(d *kdump.Draft) { d.Layout = kdump.Layout{ABI: abi, Order: order} }
}

func inVersion(version uint32) func(*kdump.Draft) {
	return func(d *kdump.Draft) { d.Version = version }
}

func atLevel0(d *kdump.Draft) { d.Level = 0 }

// modelOf parses a sound file, which every case starts from.
func modelOf(data []byte) (file *kdump.File, pages []kdump.Page) {
	file, _ = kdump.ReadPages(bytes.NewReader(data), parse.Limits{}, func(p kdump.Page) { pages = append(pages, p) })
	return file, pages
}

func withHeader(data []byte, change func(*kdump.Header)) []byte {
	f, _ := modelOf(data)
	change(&f.Header)
	return cases.Overwrite(data, 0, string(f.Encode()))
}

func withSubHeader(data []byte, change func(*kdump.SubHeader)) []byte {
	f, _ := modelOf(data)
	change(&f.SubHeader)
	return cases.Overwrite(data, f.Areas.SubHeader.Offset, string(f.EncodeSubHeader(f.SubHeader)))
}

func withDescriptor(data []byte, index int, change func(*kdump.Descriptor)) []byte {
	f, pages := modelOf(data)
	change(&pages[index].Descriptor)
	return cases.Overwrite(data, pages[index].At.Offset, string(f.AppendDescriptor(nil, pages[index].Descriptor)))
}

func areasOf(data []byte) kdump.Areas {
	f, _ := modelOf(data)
	return f.Areas
}
