//go:build js && wasm

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
	"github.com/dumpcheck/dumpcheck/verify/render/internal/view"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

// A file is one that the user gave.
type file struct {
	ID   int
	Name string
	Size int64
}

// choices are the page's options.
type choices struct {
	Format   verify.Format
	Kernel   string
	Loader   btfcheck.Loader
	Programs []string
	Strict   bool
	Base     []file // at most one
	Targets  []file
}

// A request names its file and choices each time, so that a new worker can go on where
// one was cancelled. It has at most one question beyond the check itself.
type request struct {
	File    file
	Choices choices

	Level *struct{ Path []int }
	Bytes *struct {
		Path  []int
		Space view.Space
		Span  rule.Span
	}
	Decode *struct {
		Path  []int
		Limit parse.Size
	}
}

// A reply has the field of its request's question.
type reply struct {
	File     *view.File  `json:"file,omitempty"`
	Level    *view.Level `json:"level,omitempty"`
	Chunk    *view.Chunk `json:"chunk,omitempty"`
	Decoding *decoding   `json:"decoding,omitempty"`
}

type decoding struct {
	Text string `json:"text"`
	Cut  bool   `json:"cut"`
}

// A session keeps the options and the model of the last request, and no others.
type session struct {
	open func(file) *io.SectionReader

	choices  *choices
	opts     verify.Options
	file     file
	explorer *view.Explorer
}

func (s *session) answer(ctx context.Context, r request) (out reply, err error) {
	if err := s.prepare(ctx, r); err != nil {
		return out, err
	}
	switch {
	case r.Level != nil:
		out.Level, err = s.explorer.Level(ctx, r.Level.Path)
	case r.Bytes != nil:
		out.Chunk = new(view.Chunk)
		*out.Chunk, err = s.explorer.Bytes(ctx, r.Bytes.Path, r.Bytes.Space, r.Bytes.Span)
	case r.Decode != nil:
		out.Decoding, err = s.decode(ctx, r.Decode.Path, r.Decode.Limit)
	default:
		out.File = new(s.explorer.File())
	}
	return out, err
}

// prepare checks the request's file, unless it was the last.
func (s *session) prepare(ctx context.Context, r request) (err error) {
	same := reflect.DeepEqual(s.choices, &r.Choices)
	if s.explorer != nil {
		if same && s.file == r.File {
			return nil
		}
		s.explorer.Close()
		s.explorer = nil
	}
	if !same {
		s.choices = nil
		if s.opts, err = s.options(ctx, r.Choices); err != nil {
			return err
		}
		s.choices = &r.Choices
	}
	report, err := verify.Reader(ctx, s.open(r.File), s.opts)
	if err != nil && !errors.Is(err, verify.ErrUnchecked) {
		return err
	}
	report.Path = r.File.Name
	s.file, s.explorer = r.File, view.Explore(report, s.opts, s.open(r.File))
	return nil
}

func (s *session) options(ctx context.Context, c choices) (opts verify.Options, err error) {
	opts = verify.Options{Format: c.Format, Kernel: c.Kernel, Loader: c.Loader, Programs: c.Programs, Strict: c.Strict, KeepModel: true}
	for _, f := range c.Base {
		if opts.Base, err = verify.ReadBase(ctx, s.open(f), f.Name, opts.Limits); err != nil {
			return opts, fmt.Errorf("cannot use the base %w", err)
		}
	}
	for _, f := range c.Targets {
		targets, err := verify.ReadTargets(ctx, s.open(f), f.Name, opts.Limits)
		if err != nil {
			return opts, fmt.Errorf("cannot use the target %w", err)
		}
		opts.Targets = append(opts.Targets, targets...)
	}
	return opts, nil
}

func (s *session) decode(ctx context.Context, path []int, limit parse.Size) (*decoding, error) {
	model, err := s.explorer.Model(ctx, path)
	if err != nil {
		return nil, err
	}
	var out strings.Builder
	switch err = show.Text(&out, model, show.Options{Limit: limit}); {
	case errors.Is(err, show.ErrNoModel):
		return nil, errors.New("no dump could be read here; in a container, first choose a member on the map")
	case err != nil && !errors.Is(err, show.ErrLimit):
		return nil, err
	}
	return &decoding{out.String(), err != nil}, nil
}
