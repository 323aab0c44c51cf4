package elf

import (
	"bytes"
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// MaxHeaderSize is the size of the file header in the larger class.
const MaxHeaderSize = 64

// A Layout says how the structures of a file are encoded.
type Layout struct {
	Class gabi.Class
	Order parse.Order
}

func (l Layout) byClass(of32, of64 uint64) uint64 {
	if l.Class == gabi.ELFCLASS32 {
		return of32
	}
	return of64
}

// WordSize returns the size of an address.
func (l Layout) WordSize() uint64 { return l.byClass(4, 8) }

// HeaderSize returns the size of the file header.
func (l Layout) HeaderSize() uint64 { return l.byClass(52, MaxHeaderSize) }

// ProgSize returns the size of a program header.
func (l Layout) ProgSize() uint64 { return l.byClass(32, 56) }

// SectionSize returns the size of a section header.
func (l Layout) SectionSize() uint64 { return l.byClass(40, 64) }

// A Header is the file header, Elf32_Ehdr or Elf64_Ehdr, less the fields that can
// have only one value.
type Header struct {
	Layout
	OSABI      gabi.OSABI
	ABIVersion uint8
	Type       gabi.Type
	Machine    gabi.Machine
	Entry      uint64
	Phoff      uint64
	Shoff      uint64
	Flags      uint32
	Ehsize     uint16
	Phentsize  uint16
	Phnum      uint16
	Shentsize  uint16
	Shnum      uint16
	Shstrndx   uint16
}

// HeaderFields says where the fields of a file header lie.
type HeaderFields struct {
	Class, Data, Type, Machine, Version, Phoff, Shoff    rule.Span
	Ehsize, Phentsize, Phnum, Shentsize, Shnum, Shstrndx rule.Span
}

// HeaderFields returns where the fields of the file header lie.
func (l Layout) HeaderFields() HeaderFields {
	var file rule.Span
	word := int64(l.WordSize())
	tail := func(i int64) rule.Span { return file.Field(28+3*word+2*i, 2) }
	return HeaderFields{
		Class: file.Field(gabi.EI_CLASS, 1), Data: file.Field(gabi.EI_DATA, 1),
		Type: file.Field(16, 2), Machine: file.Field(18, 2), Version: file.Field(20, 4),
		Phoff: file.Field(24+word, word), Shoff: file.Field(24+2*word, word),
		Ehsize: tail(0), Phentsize: tail(1), Phnum: tail(2), Shentsize: tail(3), Shnum: tail(4), Shstrndx: tail(5),
	}
}

// HasMagic reports whether data starts like an ELF file.
func HasMagic(data []byte) bool { return bytes.HasPrefix(data, []byte(gabi.ELFMAG)) }

// ParseHeader reads the file header from the first [MaxHeaderSize] bytes of a
// file, or from all of a shorter one.
func ParseHeader(data []byte) (Header, error) {
	layout, err := parseIdent(data)
	if err != nil {
		return Header{}, err
	}
	h := Header{Layout: layout, OSABI: gabi.OSABI(data[gabi.EI_OSABI]), ABIVersion: data[gabi.EI_ABIVERSION]}
	c, word := cursor.New(data, h.Order), h.WordSize()
	c.Skip(gabi.EI_NIDENT)
	h.Type, h.Machine = gabi.Type(c.U16()), gabi.Machine(c.U16())
	version := c.U32()
	h.Entry, h.Phoff, h.Shoff = c.Uint(word), c.Uint(word), c.Uint(word)
	h.Flags, h.Ehsize = c.U32(), c.U16()
	h.Phentsize, h.Phnum = c.U16(), c.U16()
	h.Shentsize, h.Shnum, h.Shstrndx = c.U16(), c.U16(), c.U16()
	switch {
	case c.Short():
		return h, findings.Refuse(truncated, c.Since(0), "file is cut short: the ELF header takes %s but the file has %d",
			text.Bytes(h.HeaderSize()), len(data))
	case version != uint32(gabi.EV_CURRENT):
		return h, findings.Refuse(badIdent, h.HeaderFields().Version, "e_version is %d, not 1", version)
	}
	return h, nil
}

func parseIdent(data []byte) (Layout, error) {
	ident := rule.Span{Length: int64(min(len(data), gabi.EI_NIDENT))}
	if magic := data[:min(len(data), len(gabi.ELFMAG))]; string(magic) != gabi.ELFMAG[:len(magic)] {
		return Layout{}, findings.Refuse(badIdent, ident.Field(0, int64(len(magic))), "the magic is % x, not 7f 45 4c 46", magic)
	}
	if len(data) < gabi.EI_NIDENT {
		return Layout{}, findings.Refuse(truncated, ident, "file is cut short: it has %s, too few for an ELF header", text.Bytes(len(data)))
	}
	class, order := gabi.Class(data[gabi.EI_CLASS]), gabi.Data(data[gabi.EI_DATA])
	switch version := data[gabi.EI_VERSION]; {
	case class != gabi.ELFCLASS32 && class != gabi.ELFCLASS64:
		return Layout{}, findings.Refuse(badIdent, ident.Field(gabi.EI_CLASS, 1), "EI_CLASS is %d, not 1 (32 bits) or 2 (64 bits)", class)
	case order != gabi.ELFDATA2LSB && order != gabi.ELFDATA2MSB:
		return Layout{}, findings.Refuse(badIdent, ident.Field(gabi.EI_DATA, 1), "EI_DATA is %d, not 1 (little-endian) or 2 (big-endian)", order)
	case version != uint8(gabi.EV_CURRENT):
		return Layout{}, findings.Refuse(badIdent, ident.Field(gabi.EI_VERSION, 1), "EI_VERSION is %d, not 1", version)
	case order == gabi.ELFDATA2MSB:
		return Layout{Class: class, Order: parse.BigEndian}, nil
	}
	return Layout{Class: class}, nil
}

// Encode returns the header's bytes.
func (h Header) Encode() []byte {
	b, word := cursor.Builder{Order: h.Order}, h.WordSize()
	order := gabi.ELFDATA2LSB
	if h.Order == parse.BigEndian {
		order = gabi.ELFDATA2MSB
	}
	b.Bytes([]byte(gabi.ELFMAG))
	b.Bytes([]byte{byte(h.Class), byte(order), byte(gabi.EV_CURRENT), byte(h.OSABI), h.ABIVersion})
	b.Align(gabi.EI_NIDENT)
	b.U16(uint16(h.Type))
	b.U16(uint16(h.Machine))
	b.U32(uint32(gabi.EV_CURRENT))
	for _, v := range []uint64{h.Entry, h.Phoff, h.Shoff} {
		b.Uint(word, v)
	}
	b.U32(h.Flags)
	for _, v := range []uint16{h.Ehsize, h.Phentsize, h.Phnum, h.Shentsize, h.Shnum, h.Shstrndx} {
		b.U16(v)
	}
	return b.Data
}
