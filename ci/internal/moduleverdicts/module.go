package main

import (
	"bytes"
	"context"
	gabi "debug/elf"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// plainModules need no other module and no device, do not use their own BTF, and can be unloaded.
const plainModules = "nls_cp437 dummy sch_prio binfmt_misc veth sch_tbf"

// A module is an ELF file, and the BTF that it is to have.
type module struct {
	name             string
	file             []byte
	object           *elf.Object
	types, distilled []byte // which may be nil
}

// readModules returns each of the plain modules as it is, and with a distilled base.
func readModules(ctx context.Context, folder, distil string, base *btf.Spec) (all []module, err error) {
	err = filepath.WalkDir(folder, func(path string, _ fs.DirEntry, err error) error {
		name, packing, isModule := strings.Cut(filepath.Base(path), ".ko")
		if err != nil || !isModule || !slices.Contains(strings.Fields(plainModules), name) {
			return err
		}
		m := module{name: name}
		if packing == "" {
			m.file, err = os.ReadFile(path)
		} else {
			m.file, err = exec.CommandContext(ctx, "xzcat", path).Output()
		}
		if err != nil {
			return err
		}
		if m.object, err = elf.Open(bytes.NewReader(m.file), parse.Limits{}); err != nil {
			return err
		}
		if m.types, err = m.object.Data(m.object.Section(btf.SectionName)); err != nil {
			return err
		}
		outOfTree, err := m.distil(ctx, distil, base)
		all = append(all, m, outOfTree)
		return err
	})
	return all, err
}

func (m module) distil(ctx context.Context, program string, base *btf.Spec) (_ module, err error) {
	dir, err := os.MkdirTemp("", "distil")
	if err != nil {
		return m, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	in := func(name string) string { return filepath.Join(dir, name) }
	if err := errors.Join(os.WriteFile(in("a"), base.Bytes(), 0o600), os.WriteFile(in("b"), m.types, 0o600)); err != nil {
		return m, err
	}
	if said, err := exec.CommandContext(ctx, program, in("a"), in("b"), in("c"), in("d")).CombinedOutput(); err != nil {
		return m, fmt.Errorf("distilling %s: %w: %s", m.name, err, said)
	}
	if m.distilled, err = os.ReadFile(in("c")); err != nil {
		return m, err
	}
	m.name += " with .BTF.base"
	m.types, err = os.ReadFile(in("d"))
	return m, err
}

// encode appends the BTF and a new table of sections to the file. That also hides the
// signature, which would no longer match.
func (m module) encode() []byte {
	const align = 8
	b := cursor.Builder{Data: slices.Clone(m.file)}
	header, sections := m.object.Header, slices.Clone(m.object.Sections)
	fill := func(s *elf.Section, data []byte) {
		b.Align(align)
		s.Offset, s.Size = b.Len(), uint64(len(data))
		b.Bytes(data)
	}
	for i := range sections {
		if string(m.object.Name(&sections[i])) == btf.SectionName {
			fill(&sections[i], m.types)
		}
	}
	if m.distilled != nil {
		table := sections[header.Shstrndx]
		added := elf.Section{NameOffset: uint32(table.Size), Type: gabi.SHT_PROGBITS, Addralign: align}
		fill(&added, m.distilled)
		fill(&sections[header.Shstrndx], slices.Concat(m.file[table.Offset:][:table.Size], []byte(".BTF.base\x00")))
		sections = append(sections, added)
	}
	b.Align(align)
	header.Shoff, header.Shnum = b.Len(), uint16(len(sections))
	for _, s := range sections {
		b.Data = header.AppendSection(b.Data, s)
	}
	copy(b.Data, header.Encode())
	return b.Data
}
