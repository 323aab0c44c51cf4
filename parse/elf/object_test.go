package elf_test

import (
	"bytes"
	gabi "debug/elf"
	"fmt"
	"io"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

var wide = elf.Layout{Class: gabi.ELFCLASS64}

// The sections of [object].
const (
	code = 1 + iota
	zeros
	empty
	symbolTable
	nameTable
)

func object(l elf.Layout) elf.Draft {
	return elf.Draft{
		Layout: l, Type: gabi.ET_REL, Machine: gabi.EM_BPF,
		Sections: []elf.DraftSection{
			{Name: ".text", Flags: gabi.SHF_EXECINSTR, Data: []byte("some code")},
			{Name: ".bss", Type: gabi.SHT_NOBITS, Data: make([]byte, 1<<12)},
			{Name: ".empty"},
		},
		Symbols: []elf.Symbol{
			{Name: []byte("counter"), Value: 8, Size: 4, Type: gabi.STT_OBJECT, Section: zeros},
			{Name: []byte("main"), Value: 1, Size: 0x102, Bind: gabi.STB_GLOBAL, Type: gabi.STT_FUNC, Visibility: gabi.STV_HIDDEN, Section: code},
		},
	}
}

// The content of an object is all that can be asked of it.
type content struct {
	names   []string
	data    [][]byte
	symbols []elf.Symbol
}

func read(r io.Reader) (c content, err error) {
	o, err := elf.Open(r, parse.Limits{})
	if err != nil {
		return c, err
	}
	defer o.Close()
	if c.symbols, err = o.Symbols(); err != nil {
		return c, err
	}
	for i := range o.Sections {
		data, err := o.Data(&o.Sections[i])
		if err != nil {
			return c, err
		}
		c.names, c.data = append(c.names, string(o.Name(&o.Sections[i]))), append(c.data, data)
	}
	return c, nil
}

func TestObjectsReadAsInDebugELF(t *testing.T) {
	for _, l := range []elf.Layout{wide, {Class: gabi.ELFCLASS32}, {Class: gabi.ELFCLASS64, Order: parse.BigEndian}, {Class: gabi.ELFCLASS32, Order: parse.BigEndian}} {
		t.Run(fmt.Sprint(l), func(t *testing.T) {
			d := object(l)
			got, err := read(bytes.NewReader(d.Encode()))
			require.NoError(t, err)
			assert.Equal(t, []string{"", ".text", ".bss", ".empty", ".symtab", ".strtab"}, got.names)
			assert.Equal(t, [][]byte{nil, []byte("some code"), nil, nil}, got.data[:symbolTable])
			assert.Equal(t, d.Symbols, got.symbols)

			peer, err := gabi.NewFile(bytes.NewReader(d.Encode()))
			require.NoError(t, err)
			assert.Equal(t, gabi.SHT_PROGBITS, peer.Section(".text").Type)
			assert.Equal(t, gabi.SHT_NOBITS, peer.Section(".bss").Type)
			symbols, err := peer.Symbols()
			require.NoError(t, err)
			assert.Equal(t, []gabi.Symbol{
				{Name: "counter", Value: 8, Size: 4, Info: 0x01, Section: zeros},
				{Name: "main", Value: 1, Size: 0x102, Info: 0x12, Other: 2, Section: code},
			}, symbols)
		})
	}
}

func TestSymbolTableSaysWhereTheLocalsEnd(t *testing.T) {
	for locals := range 3 {
		d := object(wide)
		for i := range d.Symbols {
			if d.Symbols[i].Bind = gabi.STB_WEAK; i < locals {
				d.Symbols[i].Bind = gabi.STB_LOCAL
			}
		}
		peer, err := gabi.NewFile(bytes.NewReader(d.Encode()))
		require.NoError(t, err)
		assert.EqualValues(t, 1+locals, peer.Section(".symtab").Info)
	}
}

func TestObjectWithoutSymbols(t *testing.T) {
	got, err := read(bytes.NewReader(elf.Draft{Layout: wide}.Encode()))
	require.NoError(t, err)
	assert.Equal(t, []string{"", ".strtab"}, got.names)
	assert.Empty(t, got.symbols)
}

func TestExtendedNumbering(t *testing.T) {
	const first = int(gabi.SHN_LORESERVE)
	for count, shnum := range map[int]int{first - 1: first - 1, first: 0} {
		t.Run(fmt.Sprint(count), func(t *testing.T) {
			d := elf.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS32}, Sections: make([]elf.DraftSection, count-2)}
			o, err := elf.Open(bytes.NewReader(d.Encode()), parse.Limits{})
			require.NoError(t, err)
			defer o.Close()
			assert.EqualValues(t, shnum, o.Shnum)
			require.Equal(t, count, len(o.Sections))
			assert.Equal(t, ".strtab", string(o.Name(&o.Sections[count-1])))
		})
	}
}

// The tables of an object, to be changed.
type tables struct {
	elf.Header
	sections []elf.Section
	data     []byte
}

func changed(t *testing.T, d elf.Draft, change func(*tables)) []byte {
	t.Helper()
	data := d.Encode()
	o, err := elf.Open(bytes.NewReader(data), parse.Limits{})
	require.NoError(t, err)
	defer o.Close()
	f := tables{o.Header, o.Sections, data}
	change(&f)
	data = slices.Concat(f.Encode(), data[o.HeaderSize():o.Shoff])
	for _, s := range f.sections {
		data = o.AppendSection(data, s)
	}
	return data
}

func (f *tables) countInSection(count uint64) {
	f.Shnum, f.Shstrndx = 0, uint16(gabi.SHN_XINDEX)
	f.sections[0].Size, f.sections[0].Link = count, nameTable
}

func (f *tables) nameSymbol(index uint64, name uint64) {
	f.data[f.sections[symbolTable].Offset+24*index] = byte(name)
}

func TestEdgesOfTheTables(t *testing.T) {
	for name, c := range map[string]struct {
		change  func(*tables)
		refusal string
	}{
		"no section table":  {func(f *tables) { f.Shoff, f.Shentsize = 0, 0 }, ""},
		"no section names":  {func(f *tables) { f.Shstrndx = 0 }, ""},
		"extended count":    {func(f *tables) { f.countInSection(nameTable + 1) }, ""},
		"extended count 0":  {func(f *tables) { f.countInSection(0) }, "the name table is section 65535, but there are only 0 sections"},
		"extended, and cut": {func(f *tables) { f.Shnum, f.sections = 0, nil }, "the section table takes 64 bytes"},

		"names past the end":  {func(f *tables) { f.sections[nameTable].Size = 1000 }, "the table of section names takes 1,000 bytes"},
		"name in last byte":   {func(f *tables) { f.sections[code].NameOffset = uint32(f.sections[nameTable].Size - 1) }, ""},
		"name past the names": {func(f *tables) { f.sections[code].NameOffset = uint32(f.sections[nameTable].Size) }, "section 1 has its name at 48"},

		"data to the end":    {func(f *tables) { f.sections[code].Offset = uint64(len(f.data)) - 9 }, ""},
		"data past the end":  {func(f *tables) { f.sections[code].Offset = uint64(len(f.data)) - 8 }, `section ".text" takes 9 bytes`},
		"empty at the end":   {func(f *tables) { f.sections[empty].Offset = uint64(len(f.data)) }, ""},
		"empty past the end": {func(f *tables) { f.sections[empty].Offset = uint64(len(f.data)) + 1 }, `section ".empty" takes 0 bytes`},

		"symbol in last byte":   {func(f *tables) { f.nameSymbol(2, f.sections[nameTable].Size-1) }, ""},
		"symbol past the names": {func(f *tables) { f.nameSymbol(2, f.sections[nameTable].Size) }, "symbol 2 has its name at 48"},
		"symbols without names": {func(f *tables) { f.nameSymbol(1, 0); f.nameSymbol(2, 0); f.sections[symbolTable].Link = empty }, ""},
		"symbols in section 0":  {func(f *tables) { f.sections[0].Type, f.sections[0].Size = gabi.SHT_SYMTAB, 1 }, "the symbol table has 1 byte"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := read(bytes.NewReader(changed(t, object(wide), c.change)))
			if c.refusal == "" {
				assert.NoError(t, err)
			} else {
				assert.ErrorContains(t, err, c.refusal)
			}
		})
	}
}

func TestCutHeaderSaysItsSizeOnceTheClassIsKnown(t *testing.T) {
	data := object(wide).Encode()
	_, err := elf.ParseHeader(data[:gabi.EI_NIDENT-1])
	require.ErrorContains(t, err, "it has 15 bytes, too few")
	_, err = elf.ParseHeader(data[:gabi.EI_NIDENT])
	assert.ErrorContains(t, err, "takes 64 bytes but the file has 16")
}

func TestFailedReadIsNoRefusal(t *testing.T) {
	d := object(wide)
	d.Sections[0].Data = make([]byte, 4<<10) // so that the first read does not bring the rest
	data := changed(t, d, func(f *tables) { f.countInSection(nameTable + 1) })
	mishap.FailedReads(t, data, func(r io.Reader) error {
		_, err := read(r)
		return err
	})
}

func TestTablesCountAgainstTheLimit(t *testing.T) {
	const n = 20
	for name, c := range map[string]struct {
		draft elf.Draft
		each  uintptr
	}{
		"sections": {elf.Draft{Layout: wide, Sections: make([]elf.DraftSection, n)}, 64 + unsafe.Sizeof(elf.Section{})},
		"symbols":  {elf.Draft{Layout: wide, Symbols: make([]elf.Symbol, n)}, 24 + unsafe.Sizeof(elf.Symbol{})},
	} {
		t.Run(name, func(t *testing.T) {
			data := c.draft.Encode()
			enough := mishap.Memory(t, func(limits parse.Limits) ([]elf.Symbol, error) {
				o, err := elf.Open(bytes.NewReader(data), limits)
				if err != nil {
					return nil, err
				}
				defer o.Close()
				return o.Symbols()
			})
			assert.GreaterOrEqual(t, enough, parse.Size(n*c.each))
			assert.Less(t, enough, parse.Size(n*c.each)+parse.KiB)
		})
	}
}
