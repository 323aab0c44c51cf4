// Package corecheck holds the rules of ELF cores, and of the notes that Linux puts
// in them. Package zxcheck adds those of Zircon.
//
// Producers differ widely, so order, overlap and alignment are judged by who wrote
// the file: what is a producer's ordinary habit raises nothing in its cores.
package corecheck

import (
	"bytes"
	"errors"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/internal/notecheck"
)

// Rules returns the format's rules, the parser's first.
func Rules() []rule.Rule {
	return append(core.Rules(), findings.Catalogue(segmentRules, layoutRules, notecheck.Rules(), linuxRules, finishRules, memoryRules)...)
}

// Reader parses and checks a core in one pass. It returns as much of the model as
// could be read, which may be nil. The error is that of a failed read.
func Reader(r io.Reader, limits parse.Limits) (*core.File, []rule.Finding, error) {
	return ReaderWith(r, limits, core.Options{})
}

// ReaderWith is [Reader] with options for the parser, which change no finding.
func ReaderWith(r io.Reader, limits parse.Limits, opts core.Options) (*core.File, []rule.Finding, error) {
	s := stream.Open(r)
	defer s.Close()
	head, err := s.Peek(0, elf.MaxHeaderSize)
	if err != nil {
		return nil, nil, err
	}
	head = bytes.Clone(head)

	var list findings.List
	file, err := core.ParseWith(s, limits, opts)
	if err := list.AddRefusal(err); err != nil {
		return file, nil, err
	}
	if file == nil {
		return nil, findings.Quote(0, head, list.All()), nil
	}
	if refusal, ok := errors.AsType[*parse.Error](err); !ok || refusal.Rule.Area() != "limit" {
		list.Add(judge(file)...)
	}
	return file, file.Quote(list.All()), nil
}

// judge checks a core, or as much of one as could be parsed.
func judge(file *core.File) []rule.Finding {
	c := checker{File: file, producer: file.Producer()}
	c.header()
	if !c.finished() {
		return c.All()
	}
	c.segments()
	c.loadsAscend()
	loads := c.loadsByAddress()
	if !c.producer.IsSystem() {
		c.addressesAreDisjoint(loads)
		c.fileLayout()
	}
	if len(c.Notes) == 0 && !c.Partial {
		notecheck.None(&c.List, c.HeaderFields().Phnum, "no PT_NOTE has any notes, so the core describes no thread")
	}
	notecheck.Notes(&c.List, c.Notes, c.producer, c.Partial)
	if file.HasLinuxNotes() {
		c.linuxNotes(loads)
	}
	c.memory()
	return c.All()
}

type checker struct {
	findings.List
	*core.File
	producer core.Producer
}

// unsure reports whether the notes that would tell the producer may be lost, so
// that no habit can be called odd.
func (c *checker) unsure() bool { return c.Partial && c.producer != core.Linux }

// segment reports a finding about the segment with the given index.
func (c *checker) segment(r *rule.Rule, index int, format string, args ...any) {
	if d := c.Report(r, c.Segments[index].Header, format, args...); d.Listed() {
		d.Where("%s", corenote.SegmentPlace(index, &c.Segments[index]))
	}
}

// note names the note with the given index in a finding.
func (c *checker) note(d findings.Detail, index int) { notecheck.Place(d, c.Notes, index) }
