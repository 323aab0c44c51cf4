package btf_test

import (
	"fmt"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

func partOf[R btf.ExtRecord](records ...R) btf.ExtPart[R] {
	return btf.ExtPart[R]{Blocks: []btf.ExtBlock[R]{{Section: 1, Records: records}}}
}

func sampleExt() *btf.Ext {
	return &btf.Ext{
		Funcs:       partOf(btf.FuncInfo{Instruction: 8, Type: 2}),
		Lines:       partOf(btf.LineInfo{Instruction: 16, File: 3, Text: 4, Line: 5, Column: 6}),
		Relocations: partOf(btf.Relocation{Instruction: 24, Type: 7, Access: 9, Kind: btf.TypeSize}),
	}
}

func recordsOf[R btf.ExtRecord](part btf.ExtPart[R]) (all []R) {
	for _, block := range part.Blocks {
		all = append(all, block.Records...)
	}
	return all
}

func TestAnExtComesBackAsItWas(t *testing.T) {
	none := []byte{}
	for name, edit := range map[string]func(*btf.Ext){
		"usual":    func(*btf.Ext) {},
		"no lines": func(e *btf.Ext) { e.Lines.Blocks = nil },
		"no functions, at an offset": func(e *btf.Ext) {
			e.Funcs.Blocks = nil
			e.Placement = []btf.ExtPlacement{{Part: btf.LinePart, Gap: none}, {Part: btf.RelocationPart, Gap: none}, {Part: btf.FuncPart, EmptyAt: 1000}}
		},
		"lines first": func(e *btf.Ext) {
			e.Placement = []btf.ExtPlacement{{Part: btf.LinePart, Gap: none}, {Part: btf.FuncPart, Gap: none}, {Part: btf.RelocationPart, Gap: none}}
		},
	} {
		for _, order := range orders {
			t.Run(fmt.Sprint(name, ", ", order), func(t *testing.T) {
				want := sampleExt()
				want.Order = order
				edit(want)
				got, err := btf.ParseExt(want.Encode(), parse.Limits{})
				require.NoError(t, err)
				assert.Equal(t, recordsOf(want.Funcs), recordsOf(got.Funcs))
				assert.Equal(t, recordsOf(want.Lines), recordsOf(got.Lines))
				assert.Equal(t, recordsOf(want.Relocations), recordsOf(got.Relocations))
				assert.Equal(t, want.Placement, got.Placement)
				assert.Equal(t, want.Encode(), got.Encode())
			})
		}
	}
}

func TestAPartMayHaveOnlyTheSizeOfItsRecords(t *testing.T) {
	const header = 32
	e := btf.Ext{Relocations: btf.ExtPart[btf.Relocation]{RecordSize: 16}}
	assert.Equal(t, []byte{16, 0, 0, 0}, e.Encode()[header:])
}

func TestAClassicHeaderLeavesPlacedRelocationsOut(t *testing.T) {
	e := sampleExt()
	e.Classic = true
	want := e.Encode()
	e.Placement = []btf.ExtPlacement{{Part: btf.FuncPart}, {Part: btf.RelocationPart}, {Part: btf.LinePart}}
	assert.Equal(t, want, e.Encode())
}

func TestRecordsAndTheirTailsArePaidFor(t *testing.T) {
	const records, recordSize, leastBlocks = 100, 12, 2
	e := btf.Ext{Funcs: partOf(make([]btf.FuncInfo, records)...)}
	e.Funcs.RecordSize = recordSize
	requireNeeds(t, parse.Size(records*recordSize+leastBlocks*unsafe.Sizeof(e.Funcs.Blocks[0])), func(limits parse.Limits) error {
		_, err := btf.ParseExt(e.Encode(), limits)
		return err
	})
	_, err := btf.ParseExt(e.Encode(), parse.Limits{Metadata: records*recordSize - 1})
	assert.ErrorContains(t, err, "limit.metadata", "the list of blocks would fit")
}
