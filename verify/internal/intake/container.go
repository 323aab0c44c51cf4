package intake

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/container"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A tour is one walk through a container.
type tour struct {
	*Input
	crew
}

// container hands each member back to the front door. What comes of them goes to the
// family, and only what is wrong with the container itself is returned.
func (in *Input) container(kind container.Kind, s *stream.Stream) ([]rule.Finding, error) {
	if err := limit.Depth(in.Limits, in.at.levels()+1, rule.Span{}, "containers and packings"); err != nil {
		return nil, err
	}
	if in.family == nil {
		in.family = newFamily(in)
	}
	if in.kind.Name == "" {
		in.kind = kind
	}
	if in.holder == nil {
		in.holder = in.newHolder()
	}
	t := tour{Input: in}
	end, err := kind.Walk(s, in.Limits, container.Visitor{Member: t.member, Done: t.wait})
	for i, f := range end.Findings {
		if f.Rule == container.Unterminated.ID && (!in.holder.anyDump.Load() || slices.ContainsFunc(in.at.Chain(), func(l *Layer) bool { return l.Packed })) {
			end.Findings[i].Severity = rule.Warning
		}
	}
	in.rest, in.damaged = end.Rest, in.damaged || slices.ContainsFunc(end.Findings, container.IsDamage)
	return end.Findings, errors.Join(err, t.err)
}

// withSequels checks the start of s and, if that is a part of an initramfs, the parts after it.
// Each ends at in.rest, which means nothing outside s.
func (in *Input) withSequels(s *stream.Stream, first judge) ([]rule.Finding, error) {
	found, err := first(s)
	for start := int64(0); in.rest > 0 && err == nil; {
		var more []rule.Finding
		start, more, err = container.Sequel(s, start+in.rest, in.Limits)
		if in.rest = 0; start > 0 && err == nil {
			if err = limit.Spend(in.Limits, limit.PerMember); err == nil {
				more, err = in.inside(fmt.Sprint("archive at ", start), rule.Span{Offset: start, Length: unknownLength}, false, s.Section(start, math.MaxInt64), in.sequel)
			}
		}
		found = append(found, more...)
	}
	in.rest = 0
	return found, err
}

// sequel lets no part that is not an archive make the whole pass for no dump.
func (in *Input) sequel(s *stream.Stream) ([]rule.Finding, error) {
	found, err := in.step(s)
	if other, ok := errors.AsType[*stray](err); ok {
		err = &parse.Error{Finding: other.finding}
	}
	return found, err
}

// largestBuffered is the largest member that is taken out of a pipe, so that the walk can
// go on while it is checked. Few modules are larger.
const largestBuffered = 4 * parse.MiB

func (t *tour) member(stored container.Member) error {
	if err := t.Context.Err(); err != nil {
		return err
	}
	m := t.newMember(stored)
	if m == nil {
		return nil
	}
	f := t.family
	if f.isKernel(m) {
		if err := f.shelve(m); err != nil {
			return err
		}
		m.checked = make(chan struct{})
		if err := f.keep(&f.kernels, m); err != nil {
			return err
		}
		t.holder.kernels.add(m)
	}
	// While its kernel is being unpacked, a module would only keep a core idle.
	if m.kernel = t.holder.kernels.firstChoice(m.name); f.isModule(m) && (m.kernel == nil || !m.kernel.isChecked()) {
		return f.postpone(m)
	}

	if size := parse.Size(m.Span.Length); m.Coding == "" && size <= largestBuffered && limit.Hold(t.Limits, size) {
		defer limit.Release(t.Limits, size)
		if err := m.buffer(); err != nil {
			return err
		}
	}
	if !m.Data.Seekable() {
		return m.check()
	}
	m.Data = m.Data.Fork()
	return t.dispatch(m)
}

// buffer makes a small member's data last.
func (m *Member) buffer() error {
	if m.repeatable = !m.shelved; m.Data.Seekable() {
		return nil
	}
	data := make([]byte, m.Span.Length)
	n, err := m.Data.ReadAt(data, 0)
	if m.Data = stream.Of(data[:n]); err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		return nil // the container is cut, and will say so
	}
	return err
}
