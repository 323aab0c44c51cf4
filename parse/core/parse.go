package core

import (
	"bytes"
	"cmp"
	gabi "debug/elf"
	"io"
	"math"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// keptInMemory is how much of what precedes the program headers in a pipe is kept in
// memory before the rest goes to a temporary file.
const keptInMemory = 4 * parse.MiB

// Parse reads a core to its end. It uses random access if r offers that, and then
// reads of the memory only the probes. The result is nil only if there is no ELF header
// of a core.
func Parse(r io.Reader, limits parse.Limits) (*File, error) { return ParseWith(r, limits, Options{}) }

// Options ask for more of a core than its rules need.
type Options struct {
	// Images fills [File.Images], at the cost of a read for each PT_LOAD.
	Images bool
}

// ParseWith is [Parse] with options.
func ParseWith(r io.Reader, limits parse.Limits, opts Options) (*File, error) {
	return parser{whole: true, opts: opts}.run(r, limits)
}

// ParseHead is [Parse] for a caller who goes on to read the memory from a pipe. It
// stops after the notes, leaves out those that are [Allocated], and so does not
// notice a cut in the memory.
func ParseHead(r io.Reader, limits parse.Limits) (*File, error) { return parser{}.run(r, limits) }

type parser struct {
	*File
	source *stream.Stream
	budget limit.Budget
	whole  bool
	opts   Options

	tableSize uint64 // as declared, or as guessed while the extended count is not known
	guessed   bool
	cut       bool // something that was to be read is not all there
	section   *elf.Section
	runs      []noteRun
	notesEnd  uint64 // of the runs that were read
	reached   uint64 // the highest offset of a run, read or not
	looks     []look // still to be taken, by ascending offset
	searched  search
}

// A noteRun is the bytes of one PT_NOTE, which are taken apart once it is certain
// that the segment is one of the table's.
type noteRun struct {
	segment int
	data    []byte
	clash   string // what has the bytes already, if they were not read for that reason
}

func (p parser) run(r io.Reader, limits parse.Limits) (*File, error) {
	p.source, p.budget = stream.Open(r), limit.NewBudget(limits)
	defer p.source.Close()
	head, err := p.source.Peek(0, elf.MaxHeaderSize)
	if err != nil {
		return nil, err
	}
	header, err := elf.ParseHeader(head)
	if err != nil {
		return nil, err
	}
	if header.Type != gabi.ET_CORE {
		return nil, findings.Refuse(notCore, header.HeaderFields().Type, "e_type is %s, not ET_CORE", header.Type)
	}
	p.File = &File{Header: header, Size: -1, Partial: true, held: []rule.Excerpt{{Bytes: bytes.Clone(head[:header.HeaderSize()])}}}
	err = p.parse(limits)
	slices.SortStableFunc(p.held, func(a, b rule.Excerpt) int { return cmp.Compare(a.Offset, b.Offset) })
	return p.File, err
}

func (p *parser) parse(limits parse.Limits) error {
	if err := p.checkHeader(); err != nil {
		return err
	}
	if err := p.read(limits); err != nil {
		_ = p.parseNotes() // to save what can be saved; the failed read is the error
		return err
	}
	if p.guessed && p.section != nil {
		if err := p.confirmCount(); err != nil {
			p.Segments = nil
			return err
		}
	}
	damage := p.parseNotes()
	p.Partial = p.cut || damage != nil
	if !p.whole && !p.cut {
		return damage
	}
	if err := p.finish(); err != nil {
		return err
	}
	return cmp.Or(p.checkSize(), damage) // a cut damages the note that it falls in
}

// read loads the tables and the notes.
func (p *parser) read(limits parse.Limits) error {
	release := func() {}
	if p.Phoff > p.HeaderSize() {
		release = p.source.Keep(keptInMemory, limits)
	}
	defer release()
	if err := p.readTable(); err != nil {
		return err
	}
	var notes []int
	for i := range p.Segments {
		if s := &p.Segments[i]; s.Type == gabi.PT_NOTE && s.Filesz > 0 && (p.whole || !Allocated(s)) {
			notes = append(notes, i)
		}
	}
	slices.SortStableFunc(notes, func(a, b int) int { return cmp.Compare(p.Segments[a].Offset, p.Segments[b].Offset) })
	if err := limit.Grow(&p.budget, &p.runs, uint64(len(notes)), p.HeaderFields().Phnum); err != nil {
		return err
	}
	release() // what precedes the table is kept by now, and stays readable
	if err := p.planImages(); err != nil {
		return err
	}
	return p.readNotes(notes)
}

// readNotes loads the given segments, which ascend in the file, and takes section header 0
// and the looks at memory in their turn among them.
func (p *parser) readNotes(segments []int) error {
	wantSection := p.section == nil && (p.guessed || (p.whole && p.countsInSection()))
	tableEnd := p.tableEnd()
	section := func() error {
		wantSection = false
		if p.Shoff < max(p.notesEnd, p.HeaderSize()) || (p.Shoff < tableEnd && cursor.End(p.Shoff, p.SectionSize()) > p.Phoff) {
			return p.sectionClash()
		}
		if err := p.lookUpTo(p.Shoff); err != nil {
			return err
		}
		return p.readSection()
	}
	for _, i := range segments {
		s, run := &p.Segments[i], noteRun{segment: i}
		if wantSection && p.Shoff <= s.Offset {
			if err := section(); err != nil {
				return err
			}
		}
		p.reached = s.Offset
		err := p.lookUpTo(s.Offset)
		switch end := cursor.End(s.Offset, s.Filesz); {
		case err != nil:
		case s.Offset < p.HeaderSize():
			run.clash = "the ELF header"
		case s.Offset < tableEnd && end > p.Phoff:
			run.clash = "the program headers"
		case s.Offset < p.notesEnd:
			run.clash = "another PT_NOTE"
		default:
			run.data, err = p.load(s.Offset, s.Filesz, s.Header)
			p.notesEnd = end
		}
		if p.runs = append(p.runs, run); err != nil {
			return err
		}
	}
	if p.planProbes(); wantSection {
		if err := section(); err != nil {
			return err
		}
	}
	return p.lookUpTo(math.MaxUint64)
}

func (p *parser) tableEnd() uint64 { return cursor.End(p.Phoff, p.tableSize) }

// load reads and holds what the field at claim says lies at offset.
func (p *parser) load(offset, size uint64, claim rule.Span) ([]byte, error) {
	data, err := p.source.Load(int64(offset), int64(min(size, math.MaxInt64)), &p.budget, claim)
	p.cut = p.cut || uint64(len(data)) < size
	if len(data) > 0 {
		err = cmp.Or(err, limit.Append(&p.budget, &p.held, rule.Excerpt{Offset: int64(offset), Bytes: data}, claim))
	}
	return data, err
}

// parseNotes takes all runs apart, and returns the first damage in them.
func (p *parser) parseNotes() error {
	var damage, zeros error
	for _, run := range p.runs {
		if run.segment >= len(p.Segments) {
			continue
		}
		s := &p.Segments[run.segment]
		if run.clash != "" {
			if damage == nil {
				damage = corenote.InSegment(findings.Refuse(noteOverlap, s.Header, "it starts at byte %d and shares bytes with %s", s.Offset, run.clash), run.segment, s)
			}
			continue
		}
		rest, err := p.parseRun(run)
		switch {
		case err != nil:
			return err
		case rest.Empty():
		case cursor.AllZero(rest.Rest()) && zeros == nil:
			zeros = corenote.InSegment(refuseNote(rest, "the segment"), run.segment, s)
		case !cursor.AllZero(rest.Rest()) && damage == nil:
			damage = corenote.InSegment(refuseNote(rest, "the segment"), run.segment, s)
		}
	}
	if damage == nil && zeros != nil && !p.Producer().IsSystem() {
		return zeros
	}
	return damage
}
