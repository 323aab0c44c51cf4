package container_test

import (
	gabi "debug/elf"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/container"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A bpfObject has its table of sections right after its header.
type bpfObject struct {
	elf.Header
	sections [3]elf.Section // the null one, the names, and another
}

const objectSize, farthest = 64 + 3*64, 1 << 32

// object returns one, after a change if there is any.
func object(change func(*bpfObject)) []byte {
	o := bpfObject{
		elf.Header{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_REL, Machine: gabi.EM_BPF, Ehsize: 64, Shoff: 64, Shentsize: 64, Shnum: 3, Shstrndx: 1},
		[...]elf.Section{{}, {Type: gabi.SHT_STRTAB}, {Type: gabi.SHT_PROGBITS}},
	}
	if change != nil {
		change(&o)
	}
	data := o.Encode()
	for _, s := range o.sections {
		data = o.AppendSection(data, s)
	}
	return data
}

func TestWhatCountsAsAnObject(t *testing.T) {
	other := func(kind gabi.SectionType, offset, size uint64) []byte {
		return object(func(o *bpfObject) { o.sections[2] = elf.Section{Type: kind, Offset: offset, Size: size} })
	}
	const after = 100
	before := object(nil)[64:] // a table that a wrapped offset would find
	for name, test := range map[string]struct {
		data []byte
		size int // 0 if it is none
	}{
		"plain":                   {object(nil), objectSize},
		"two sections":            {object(func(o *bpfObject) { o.Shnum = 2 }), objectSize - 64},
		"data after the table":    {other(gabi.SHT_PROGBITS, objectSize, 10), objectSize + 10},
		"data beyond the program": {other(gabi.SHT_PROGBITS, objectSize, farthest-1), objectSize + after},
		"data that no object has": {other(gabi.SHT_PROGBITS, objectSize, farthest), objectSize},
		"section with no bits":    {other(gabi.SHT_NOBITS, objectSize, 10), objectSize},

		"another version":          {data: with(object(nil), 20, "\x02")},
		"executable":               {data: object(func(o *bpfObject) { o.Type = gabi.ET_EXEC })},
		"another machine":          {data: object(func(o *bpfObject) { o.Machine = gabi.EM_X86_64 })},
		"size of the header":       {data: object(func(o *bpfObject) { o.Ehsize = 52 })},
		"size of an entry":         {data: object(func(o *bpfObject) { o.Shentsize, o.Shstrndx = 72, 9 })},
		"one section":              {data: object(func(o *bpfObject) { o.Shnum = 1 })},
		"table in the header":      {data: object(func(o *bpfObject) { o.Shoff, o.Shstrndx = 8, 9 })},
		"table before the header":  {data: object(func(o *bpfObject) { o.Shoff = -uint64(len(before)) })},
		"table beyond the program": {data: object(func(o *bpfObject) { o.Shnum = 5 })},
		"null section with a type": {data: object(func(o *bpfObject) { o.sections[0].Type = gabi.SHT_NOTE })},
		"null section with a name": {data: object(func(o *bpfObject) { o.sections[0].NameOffset = 1 })},
		"null section with data":   {data: object(func(o *bpfObject) { o.sections[0].Offset = 1 })},
		"names of another type":    {data: object(func(o *bpfObject) { o.Shstrndx = 2 })},
	} {
		t.Run(name, func(t *testing.T) {
			var want []rule.Span
			if test.size > 0 {
				want = append(want, at(len(before), test.size))
			}
			assert.Equal(t, want, list(t, container.Program(), slices.Concat(before, test.data, zeros(after))).spans)
		})
	}
}

func TestObjectsAreFoundAcrossTheReads(t *testing.T) {
	for offset := stream.MaxPeek - objectSize - 2; offset <= stream.MaxPeek+1; offset++ {
		t.Run(fmt.Sprint(offset), func(t *testing.T) {
			var spans []rule.Span
			_, err := walk(container.Program(), stream.Of(slices.Concat(zeros(offset), object(nil), object(nil))), parse.Limits{}, func(m container.Member) error {
				spans = append(spans, m.Span)
				return nil
			})
			require.NoError(t, err)
			assert.Equal(t, []rule.Span{at(offset, objectSize), at(offset+objectSize, objectSize)}, spans)
		})
	}
}

// A gapped file has zeros between its start and its end.
type gapped struct {
	start, end []byte
	endAt      int64
}

func (g gapped) ReadAt(p []byte, offset int64) (int, error) {
	clear(p)
	if offset >= g.endAt {
		copy(p, g.end[offset-g.endAt:])
	} else if offset < int64(len(g.start)) {
		copy(p, g.start[offset:])
	}
	return len(p), nil
}

func TestATableMayLieAsFarAs4GiB(t *testing.T) {
	data := append(zeros(1), object(func(o *bpfObject) { o.Shoff = farthest })...)
	program := io.NewSectionReader(gapped{data[:1+64], data[1+64:], 1 + farthest}, 0, 1+farthest+3*64)
	seen := errors.New("seen")
	_, err := walk(container.Program(), stream.Open(program), mishap.NewMeterOf(1_000_000).Limits, func(container.Member) error { return seen })
	require.ErrorIs(t, err, seen)
}

func TestAProgramIsPaidForByTheByte(t *testing.T) {
	const size = 3 * stream.MaxPeek
	assert.InDelta(t, size, int64(spentOn(t, container.Program(), zeros(size))), 3*elf.MaxHeaderSize)
}
