package objfile_test

import (
	"bytes"
	gabi "debug/elf"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

// opened returns an object with one symbol, whose sections 1 to 3 are tables of relocations.
// The first refers to the symbols 0, 1 and 2.
func opened(t *testing.T) *elf.Object {
	t.Helper()
	var entries cursor.Builder
	for symbol := range uint64(3) {
		entries.U64(8 * symbol)
		entries.U64(symbol << 32)
	}
	draft := elf.Draft{
		Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_REL, Symbols: []elf.Symbol{{Name: []byte("only")}},
		Sections: []elf.DraftSection{{Type: gabi.SHT_REL, Data: entries.Data}, {Type: gabi.SHT_REL}, {Type: gabi.SHT_REL}},
	}
	object, err := elf.Open(bytes.NewReader(draft.Encode()), parse.Limits{})
	require.NoError(t, err)
	t.Cleanup(object.Close)
	return object
}

func indexed(t *testing.T, object *elf.Object) *objfile.File {
	t.Helper()
	file, err := objfile.Index(object)
	require.NoError(t, err)
	return file
}

func TestTheSymbolTableIsTheOneThatWasRead(t *testing.T) {
	object := opened(t)
	object.Sections[0] = *object.Section(".symtab")
	assert.Same(t, &object.Sections[0], indexed(t, object).SymbolTable)
}

func TestTablesAboutNoSectionAreLeftOut(t *testing.T) {
	file := indexed(t, opened(t))
	last := uint32(len(file.Sections) - 1)
	file.Sections[1].Info, file.Sections[2].Info, file.Sections[3].Info = last+1, last, 1
	var about []gabi.SectionIndex
	for section := range file.RelocationTables() {
		about = append(about, section)
	}
	assert.Equal(t, []gabi.SectionIndex{gabi.SectionIndex(last), 1}, about)
	for _, table := range file.RelocationTables() {
		assert.Same(t, &file.Sections[2], table)
		break
	}
}

func TestARelocationMayHaveNoSymbol(t *testing.T) {
	file := indexed(t, opened(t))
	relocations, err := file.Relocations(&file.Sections[1])
	require.NoError(t, err)
	all := slices.Collect(relocations)
	require.Len(t, all, 3)
	for i, want := range []*elf.Symbol{nil, &file.Symbols[0], nil} {
		assert.Equal(t, want, all[i].Symbol)
		assert.EqualValues(t, 8*i, all[i].Offset)
	}
	for r := range relocations {
		assert.Equal(t, all[0], r)
		break
	}
}
