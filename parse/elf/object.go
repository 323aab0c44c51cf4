package elf

import (
	gabi "debug/elf"
	"io"
	"math"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// keptInMemory is how much of a piped object is kept in memory before the rest
// goes to a temporary file. It holds an unpacked distribution kernel.
const keptInMemory = 96 * parse.MiB

// An Object is an ELF file seen through its sections: an object file, a kernel, a
// module or a program. It reads their content on demand, and is not safe for
// concurrent use.
type Object struct {
	Header
	Sections []Section

	names   []byte // the table of section names
	source  *stream.Stream
	release func()
	budget  limit.Budget
}

// Open reads the header and the section table. If r has no random access, all that
// precedes the table is kept. Close the result.
func Open(r io.Reader, limits parse.Limits) (*Object, error) {
	o := &Object{source: stream.Open(r), budget: limit.NewBudget(limits)}
	o.release = o.source.Keep(min(keptInMemory, parse.Size(o.budget.Left())), limits)
	if err := o.readTables(); err != nil {
		o.Close()
		return nil, err
	}
	return o, nil
}

func (o *Object) readTables() error {
	head, err := o.source.Peek(0, MaxHeaderSize)
	if err != nil {
		return err
	}
	if o.Header, err = ParseHeader(head); err != nil || o.Shoff == 0 {
		return err
	}
	if err := o.readSections(); err != nil {
		return err
	}
	return o.readNames()
}

// Close frees what was kept of a pipe. It does not close the reader.
func (o *Object) Close() {
	o.release()
	o.source.Close()
}

func (o *Object) readSections() error {
	fields, size := o.HeaderFields(), o.SectionSize()
	if uint64(o.Shentsize) != size {
		return findings.Refuse(badSections, fields.Shentsize, "e_shentsize is %d, but a section header of this class takes %d", o.Shentsize, size)
	}
	count := uint64(o.Shnum)
	if count == 0 { // extended numbering
		first, err := o.load("the section table", o.Shoff, size, fields.Shoff)
		if err != nil {
			return err
		}
		count = o.ParseSection(0, first).Size
	}
	table, err := o.load("the section table", o.Shoff, min(count, math.MaxInt64/size)*size, fields.Shoff)
	if err != nil {
		return err
	}
	if err := limit.Grow(&o.budget, &o.Sections, count, fields.Shnum); err != nil {
		return err
	}
	for c := cursor.At(int64(o.Shoff), table, o.Order); !c.Empty(); {
		at := c.Offset()
		o.Sections = append(o.Sections, o.ParseSection(at, c.Bytes(size)))
	}
	return nil
}

func (o *Object) readNames() (err error) {
	index, at := uint64(o.Shstrndx), o.HeaderFields().Shstrndx
	if index == uint64(gabi.SHN_XINDEX) && len(o.Sections) > 0 {
		index = uint64(o.Sections[0].Link)
	}
	switch {
	case index == uint64(gabi.SHN_UNDEF):
		return nil
	case index >= uint64(len(o.Sections)):
		return findings.Refuse(badSections, at, "the name table is section %d, but there are only %s", index, text.Count(len(o.Sections), "section"))
	}
	table := &o.Sections[index]
	if o.names, err = o.load("the table of section names", table.Offset, table.Size, table.Header); err != nil {
		return err
	}
	for i, s := range o.Sections {
		if uint64(s.NameOffset) >= uint64(len(o.names)) {
			return findings.Refuse(badSections, s.Header.Field(0, 4), "section %d has its name at %d, but the name table has %s",
				i, s.NameOffset, text.Bytes(len(o.names)))
		}
	}
	return nil
}

// load reads what the field at claim says lies at offset. Even what is empty must lie
// in the file, since findings point to it.
func (o *Object) load(what string, offset, size uint64, claim rule.Span) ([]byte, error) {
	return o.loadNamed(func() string { return what }, offset, size, claim)
}

// loadNamed is [Object.load] for a name that takes long to spell.
func (o *Object) loadNamed(what func() string, offset, size uint64, claim rule.Span) ([]byte, error) {
	data, err := o.source.Load(int64(offset), int64(size), &o.budget, claim)
	if err != nil || (size > 0 && uint64(len(data)) == size) {
		return data, err
	}
	have, err := o.source.Size()
	if err != nil || (size == 0 && offset <= uint64(have)) {
		return nil, err
	}
	return nil, findings.Refuse(truncated, claim, "file is cut short: %s takes %s from byte %s, but the file has %s",
		what(), text.Bytes(size), text.Number(offset), text.Number(have))
}

// Name returns the name of one of the object's sections.
func (o *Object) Name(s *Section) []byte { return stringAt(o.names, s.NameOffset) }

// Section returns the first section of that name, or nil.
func (o *Object) Section(name string) *Section {
	for i := range o.Sections {
		if s := &o.Sections[i]; string(o.Name(s)) == name {
			return s
		}
	}
	return nil
}

// Data returns the content of one of the object's sections. Do not change it.
func (o *Object) Data(s *Section) ([]byte, error) {
	if s.Type == gabi.SHT_NOBITS {
		return nil, nil
	}
	return o.loadNamed(func() string { return "section " + text.Name(o.Name(s)).String() }, s.Offset, s.Size, s.Header)
}

// maxName is how much of a name is read. Without a bound, many names that share one
// huge string would take quadratic time.
const maxName = 1024

func stringAt(table []byte, offset uint32) []byte {
	rest := table[min(uint64(offset), uint64(len(table))):]
	return cursor.UntilNUL(rest[:min(len(rest), maxName)])
}
