// Package libinfocases holds the conformance cases of Unikraft's .uk_libinfo.
package libinfocases

import (
	"bytes"
	gabi "debug/elf"

	"github.com/klauspost/compress/gzip"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
)

// Add adds the cases to the suite.
func Add(s *cases.Suite) {
	headers(s)
	records(s)
	lengths(s)
	padding(s)
	containers(s)
}

// A machine is what a section is built for.
type machine struct {
	elf.Layout
	id gabi.Machine
}

var (
	amd64   = machine{elf.Layout{Class: gabi.ELFCLASS64}, gabi.EM_X86_64}
	i386    = machine{elf.Layout{Class: gabi.ELFCLASS32}, gabi.EM_386}
	arm64   = machine{elf.Layout{Class: gabi.ELFCLASS64}, gabi.EM_AARCH64}
	arm64be = machine{elf.Layout{Class: gabi.ELFCLASS64, Order: parse.BigEndian}, gabi.EM_AARCH64}
	arm     = machine{elf.Layout{Class: gabi.ELFCLASS32}, gabi.EM_ARM}
	riscv64 = machine{elf.Layout{Class: gabi.ELFCLASS64}, gabi.EM_RISCV}
	ppc     = machine{elf.Layout{Class: gabi.ELFCLASS32, Order: parse.BigEndian}, gabi.EM_PPC}
)

func (m machine) section(headers ...libinfo.Header) []byte {
	return (&libinfo.Section{Order: m.Order, Headers: headers}).Encode()
}

func (m machine) draft(section []byte) elf.Draft {
	return elf.Draft{Layout: m.Layout, Type: gabi.ET_REL, Machine: m.id, Sections: []elf.DraftSection{
		{Name: libinfo.SectionName, Flags: gabi.SHF_ALLOC, Data: section},
	}}
}

// wrap returns an object file that holds the section.
func (m machine) wrap(section []byte) []byte { return m.draft(section).Encode() }

func (m machine) object(headers ...libinfo.Header) []byte { return m.wrap(m.section(headers...)) }

func (m machine) options(flags libinfo.Options) libinfo.Record {
	b := cursor.Builder{Order: m.Order}
	b.U32(uint32(flags))
	return raw(libinfo.CompileOpts, string(b.Data))
}

func raw(t libinfo.RecordType, data string) libinfo.Record {
	return libinfo.Record{Type: t, Data: []byte(data)}
}

func header(records ...libinfo.Record) libinfo.Header {
	return libinfo.Header{Version: libinfo.Version1, Records: records}
}

func library(name string, more ...libinfo.Record) libinfo.Header {
	return header(append([]libinfo.Record{libinfo.String(libinfo.LibName, name)}, more...)...)
}

func global(more ...libinfo.Record) libinfo.Header {
	return header(append([]libinfo.Record{libinfo.String(libinfo.UKFullVersion, "0.17.0")}, more...)...)
}

// padded returns the header as an assembler for Arm lays it out.
func padded(h libinfo.Header) libinfo.Header {
	for i, r := range h.Records {
		h.Records[i].Padded = len(r.Data)%2 == 1
	}
	return h
}

// gzipped returns a gzip file of one stored block, whose bytes do not depend on
// the compressor's version.
func gzipped(content string) []byte {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.NoCompression) // the level is valid
	_, _ = w.Write([]byte(content))                       // a buffer cannot fail
	_ = w.Close()
	return out.Bytes()
}
