package core_test

import (
	gabi "debug/elf"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

type sign func(*core.File)

func noted(owner string, noteType gabi.NType) sign {
	return func(f *core.File) { f.Notes = append(f.Notes, core.NewNote(owner, noteType, nil)) }
}

func namesAt(shoff uint64) sign { return func(f *core.File) { f.Shstrndx, f.Shoff = 1, shoff } }

func TestProducers(t *testing.T) {
	const phoff = 192
	linux, qemu := noted("LINUX", 0x202), noted("QEMU", 0)
	gnu := func(f *core.File) { f.OSABI = gabi.ELFOSABI_LINUX }
	physical := func(f *core.File) { f.Segments[1].Paddr = 0x1000 }
	machine := func(f *core.File) { f.Segments[0].Memsz, f.Segments[1] = 20, elf.Prog{Type: gabi.PT_LOAD} }

	for name, c := range map[string]struct {
		signs      []sign
		want       core.Producer
		linuxNotes bool
	}{
		"classic notes":         {nil, core.LinuxLike, false},
		"NT_FILE":               {[]sign{noted(corenote.Owner, corenote.File)}, core.Linux, true},
		"named sections":        {[]sign{linux, namesAt(0x1000)}, core.GDB, true},
		"an OSABI":              {[]sign{linux, gnu}, core.Createdump, true},
		"an OSABI alone":        {[]sign{gnu}, core.LinuxLike, false},
		"an OSABI on hppa":      {[]sign{linux, gnu, func(f *core.File) { f.Machine = gabi.EM_PARISC }}, core.Linux, true},
		"a physical address":    {[]sign{linux, physical}, core.Kdump, false},
		"a note of QEMU":        {[]sign{linux, qemu}, core.QEMU, false},
		"a machine":             {[]sign{machine}, core.Kdump, false},
		"with a note of QEMU":   {[]sign{machine, qemu}, core.QEMU, false},
		"with a note of Delve":  {[]sign{machine, noted("Delve Header", 0)}, core.Delve, false},
		"with an e_ehsize of 8": {[]sign{machine, func(f *core.File) { f.Ehsize = 8 }}, core.QEMU, false},
		"with names first":      {[]sign{machine, namesAt(64)}, core.QEMU, false},
		"with names not first":  {[]sign{machine, namesAt(phoff)}, core.Kdump, false},
		"with both addresses":   {[]sign{machine, namesAt(64), physical, func(f *core.File) { f.Segments[1].Vaddr = 0x1000 }}, core.QEMU, false},
		"but no notes first":    {[]sign{machine, func(f *core.File) { f.Segments[0].Type = gabi.PT_LOAD }}, core.LinuxLike, false},
		"but allocated notes":   {[]sign{machine, func(f *core.File) { f.Segments[0].Vaddr = 0x1000 }}, core.LinuxLike, false},
		"but notes of no size":  {[]sign{machine, func(f *core.File) { f.Segments[0].Memsz = 0 }}, core.LinuxLike, false},
		"but no load second":    {[]sign{machine, func(f *core.File) { f.Segments[1].Type = gabi.PT_NULL }}, core.LinuxLike, false},
		"but an aligned load":   {[]sign{machine, func(f *core.File) { f.Segments[1].Align = 0x1000 }}, core.LinuxLike, false},
		"but a virtual address": {[]sign{machine, func(f *core.File) { f.Segments[1].Vaddr = 0x1000 }}, core.LinuxLike, false},
	} {
		f := &core.File{
			Header:   elf.Header{Layout: wide, Ehsize: 64, Phoff: phoff},
			Segments: []elf.Prog{{Type: gabi.PT_NOTE}, {Type: gabi.PT_LOAD, Vaddr: 0x10000, Align: 0x1000}},
			Notes:    []core.Note{core.NewNote(corenote.Owner, gabi.NT_PRSTATUS, nil)},
		}
		for _, give := range c.signs {
			give(f)
		}
		assert.Equal(t, c.want, f.Producer(), name)
		assert.Equal(t, c.linuxNotes, f.HasLinuxNotes(), name)
	}
}
