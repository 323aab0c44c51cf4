package elf_test

import (
	gabi "debug/elf"
	"encoding/binary"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func TestTablesAreLaidOutAsInDebugELF(t *testing.T) {
	for class, c := range map[gabi.Class]struct {
		prog, section any
		highFlags     uint32
	}{
		gabi.ELFCLASS32: {
			gabi.Prog32{Type: 1, Flags: 2, Off: 3, Vaddr: 4, Paddr: 5, Filesz: 6, Memsz: 7, Align: 8},
			gabi.Section32{Name: 1, Type: 2, Flags: 3, Addr: 4, Off: 5, Size: 6, Link: 7, Info: 8, Addralign: 9, Entsize: 10}, 0,
		},
		gabi.ELFCLASS64: {
			gabi.Prog64{Type: 1, Flags: 2, Off: 3, Vaddr: 4, Paddr: 5, Filesz: 6, Memsz: 7, Align: 8},
			gabi.Section64{Name: 1, Type: 2, Flags: 11<<32 | 3, Addr: 4, Off: 5, Size: 6, Link: 7, Info: 8, Addralign: 9, Entsize: 10}, 11,
		},
	} {
		for order, peer := range map[parse.Order]binary.ByteOrder{parse.LittleEndian: binary.LittleEndian, parse.BigEndian: binary.BigEndian} {
			t.Run(class.String()+" "+order.String(), func(t *testing.T) {
				const offset = 100
				l := elf.Layout{Class: class, Order: order}
				encode := func(v any) ([]byte, rule.Span) {
					data, err := binary.Append(nil, peer, v)
					require.NoError(t, err)
					return data, rule.Span{Offset: offset, Length: int64(len(data))}
				}

				data, at := encode(c.prog)
				prog := elf.Prog{Header: at, Type: 1, Flags: 2, Offset: 3, Vaddr: 4, Paddr: 5, Filesz: 6, Memsz: 7, Align: 8}
				assert.Equal(t, []elf.Prog{prog}, l.ParseProgs(nil, offset, data))
				assert.Equal(t, data, l.AppendProg(nil, prog))

				data, at = encode(c.section)
				section := elf.Section{
					Header: at, NameOffset: 1, Type: 2, Flags: 3, HighFlags: c.highFlags, Addr: 4, Offset: 5, Size: 6, Link: 7, Info: 8, Addralign: 9, Entsize: 10,
				}
				assert.Equal(t, section, l.ParseSection(offset, data))
				assert.Equal(t, data, l.AppendSection(nil, section))
			})
		}
	}
}
