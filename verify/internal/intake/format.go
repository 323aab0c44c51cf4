package intake

import (
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Format is one row of the table of formats.
type Format struct {
	Name  string
	Rules func() []rule.Rule
	// Detect recognises the format by its first [stream.MaxPeek] bytes, or by all
	// of a shorter input. It is nil if nothing marks the format.
	Detect func(head []byte) bool
	// Check judges an input that is in the format, or is said to be.
	Check Check[*stream.Stream]
	// Streamed is set if Check never holds the whole input.
	Streamed bool
	// JudgesEmpty is set if Check has a verdict of its own on an empty input.
	JudgesEmpty bool
	// InBootImage is set for the format that a Linux boot image is searched for.
	InBootImage bool
	// IsAr is set for the format that is an ar archive itself. Any other is a container.
	IsAr bool
	// Section is the ELF section that carries the format, if any does.
	Section string
	// CheckObject judges an object that has that section.
	CheckObject Check[*elf.Object]
}

// A Check runs a format's rules. Its error is a refusal or a failed read.
type Check[In any] func(In, parse.Limits) ([]rule.Finding, error)

// Whole makes a check of a verifier that takes all bytes at once, and keeps its model.
func Whole[Model any](model *Model, verifier func([]byte, parse.Limits) (Model, []rule.Finding)) Check[*stream.Stream] {
	return func(s *stream.Stream, limits parse.Limits) (found []rule.Finding, err error) {
		data, err := s.LoadAll(limits)
		if err == nil {
			*model, found = verifier(data, limits)
		}
		return found, err
	}
}

// Streaming is [Whole] for a verifier that reads as it goes.
func Streaming[Model any](model *Model, verifier func(io.Reader, parse.Limits) (Model, []rule.Finding, error)) Check[*stream.Stream] {
	return func(s *stream.Stream, limits parse.Limits) (found []rule.Finding, err error) {
		*model, found, err = verifier(s, limits)
		return found, err
	}
}

// Object is [Whole] for a verifier of ELF files.
func Object[Model any](model *Model, verifier func(*elf.Object, parse.Limits) (Model, []rule.Finding, error)) Check[*elf.Object] {
	return func(object *elf.Object, limits parse.Limits) (found []rule.Finding, err error) {
		*model, found, err = verifier(object, limits)
		return found, err
	}
}
