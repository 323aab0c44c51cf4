package program

import (
	"bytes"
	gabi "debug/elf"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

// A draft is an object in the making.
type draft struct {
	*btfbuild.Builder
	file  elf.Draft
	ext   btf.Ext
	about map[gabi.SectionIndex]gabi.SectionIndex // what each table of relocations is about
	tInt  btf.TypeID
}

func newDraft() *draft {
	d := &draft{Builder: btfbuild.New(), about: map[gabi.SectionIndex]gabi.SectionIndex{}}
	d.tInt = d.Int("int", 4, 0)
	return d
}

func (d *draft) section(s elf.DraftSection) gabi.SectionIndex {
	d.file.Sections = append(d.file.Sections, s)
	return gabi.SectionIndex(len(d.file.Sections))
}

func (d *draft) data(name string, data []byte) gabi.SectionIndex {
	return d.section(elf.DraftSection{Name: name, Flags: gabi.SHF_ALLOC, Data: data})
}

func (d *draft) code(name string, code ...Instruction) gabi.SectionIndex {
	b := cursor.Builder{Order: d.Order}
	for _, in := range code {
		b.U8(uint8(in.Op))
		if d.Order == parse.BigEndian {
			b.U8(in.Destination<<4 | in.Source)
		} else {
			b.U8(in.Source<<4 | in.Destination)
		}
		b.U16(uint16(in.Offset))
		b.U32(uint32(in.Immediate))
	}
	return d.section(elf.DraftSection{Name: name, Flags: gabi.SHF_ALLOC | gabi.SHF_EXECINSTR, Data: b.Data})
}

func exits(n int) []Instruction { return slices.Repeat([]Instruction{{Op: Jump | Exit}}, n) }

// symbol adds one, which can be edited until the next is added.
func (d *draft) symbol(name string, t gabi.SymType, in gabi.SectionIndex, offset, size uint64) *elf.Symbol {
	d.file.Symbols = append(d.file.Symbols, elf.Symbol{Name: []byte(name), Value: offset, Size: size, Bind: gabi.STB_GLOBAL, Type: t, Section: in})
	return &d.file.Symbols[len(d.file.Symbols)-1]
}

// function adds the symbol of so many instructions.
func (d *draft) function(name string, in gabi.SectionIndex, first, count uint64) *elf.Symbol {
	return d.symbol(name, gabi.STT_FUNC, in, first*InstructionSize, count*InstructionSize)
}

// relocate adds a table of one relocation. A name that no symbol has stands for the null symbol.
func (d *draft) relocate(in gabi.SectionIndex, offset uint64, name string) gabi.SectionIndex {
	b := cursor.Builder{Order: d.Order}
	b.U64(offset)
	b.U64(uint64(1+slices.IndexFunc(d.file.Symbols, func(s elf.Symbol) bool { return string(s.Name) == name })) << 32)
	table := d.section(elf.DraftSection{Name: ".rel", Type: gabi.SHT_REL, Data: b.Data})
	d.about[table] = in
	return table
}

func (d *draft) entry(name string, t btf.TypeID, linkage btf.Linkage, offset, size uint32) btf.Entry {
	return btf.Entry{Var: d.Var(name, t, linkage), Offset: offset, Size: size}
}

func (d *draft) open(t *testing.T) (*objfile.File, *btf.Spec) {
	t.Helper()
	d.file.Layout, d.file.Type, d.file.Machine = elf.Layout{Class: gabi.ELFCLASS64, Order: d.Order}, gabi.ET_REL, gabi.EM_BPF
	object, err := elf.Open(bytes.NewReader(d.file.Encode()), parse.Limits{})
	require.NoError(t, err)
	t.Cleanup(func() { object.Close() })
	for table, section := range d.about {
		object.Sections[table].Info = uint32(section)
	}
	file, err := objfile.Index(object)
	require.NoError(t, err)
	spec, err := btf.Parse(d.Encode(), nil, parse.Limits{})
	require.NoError(t, err)
	return file, spec
}

func (d *draft) read(t *testing.T) *Object {
	t.Helper()
	file, spec := d.open(t)
	o, err := Read(file, spec, &d.ext, &meter.Meter{})
	require.NoError(t, err)
	return o
}

func nameOf(f *Function) string {
	if f == nil {
		return "-"
	}
	return string(f.Name)
}
