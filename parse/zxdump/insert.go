package zxdump

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// InsertOptions adjust [Holder.Insert].
type InsertOptions struct {
	// NoMemory makes the holder let go of the reader. Reading memory then fails with
	// [ErrNoMemory].
	NoMemory bool
	// Visit is called for each process once it is inserted, and before its memory
	// streams by. That is the time to read the memory of an archive in a pipe. An error
	// ends the insertion.
	Visit func(*Process) error
}

// Insert adds the tasks of a core or a job archive, either of which may be compressed,
// whole or by member. It reads headers and notes; memory is read on demand, so r must
// stay open. If r has no random access, memory can be read only in the order of the file.
//
// A dump that is cut short is no error, as long as it has some task: it is taken for
// what it has. After other damage Insert goes on where it can, keeps what it found, and
// returns the first error. To learn all that is wrong, use package verify.
func (h *Holder) Insert(r io.Reader, opts InsertOptions) error {
	in := &input{root: stream.Open(r), limits: h.Limits}
	w := inserter{Holder: h, InsertOptions: opts, input: in, budget: limit.NewBudget(h.Limits)}
	before := len(h.tasks)
	err := w.dump(in.root, nil, 1)
	if opts.NoMemory {
		in.close()
	} else {
		h.inputs = append(h.inputs, in)
	}
	if stop, ok := errors.AsType[*visitError](err); ok {
		return stop.error
	}
	if err = cmp.Or(err, w.damage); err == nil && len(h.tasks) == before {
		return ErrNoTask
	}
	return err
}

// A visitError carries the error of [InsertOptions.Visit] past all that looks at errors.
type visitError struct{ error }

// An inserter walks through one input. Its methods return only what ends the walk.
type inserter struct {
	*Holder
	InsertOptions
	input  *input
	budget limit.Budget // for the members of archives
	damage error        // the first that the walk went on after
}

// tolerate notes damage, and passes on all other errors.
func (w *inserter) tolerate(err error, at *step) error {
	refusal, refused := errors.AsType[*parse.Error](err)
	switch {
	case refused && isCut(refusal):
	case refused && refusal.Rule.Area() != "limit", errors.Is(err, ErrNoTask), errors.Is(err, ErrDuplicate):
		for ; at != nil && w.damage == nil; at = at.parent {
			if at.packing == nil {
				err = fmt.Errorf("member %s: %w", text.Name(at.name), err)
			}
		}
		w.damage = cmp.Or(w.damage, err)
	default:
		return err
	}
	return nil
}

func isCut(refusal *parse.Error) bool {
	switch refusal.Rule {
	case "core.truncated", "archive.truncated", "elf.truncated":
		return true
	}
	return unpack.IsCut(refusal)
}

// dump inserts s if it is a dump. Anything else is passed over.
func (w *inserter) dump(s *stream.Stream, at *step, depth int) error {
	if err := limit.Depth(w.Limits, depth, rule.Span{}, "archives and packings"); err != nil {
		return err
	}
	head, err := s.Peek(0, elf.MaxHeaderSize)
	if err != nil {
		return err
	}
	if packing, ok := unpack.Sniff(head); ok {
		return w.unpack(s, at.unpacked(packing), depth)
	}
	switch {
	case ar.Detect(head):
		return w.archive(s, at, depth)
	case core.Detect(head):
		return w.core(s, at)
	}
	return nil
}

func (w *inserter) unpack(s *stream.Stream, at *step, depth int) error {
	layer := at.packing.Open(context.Background(), s, w.Limits)
	layer.Streamed()
	if at.inArchive {
		defer layer.Close()
	} else { // the memory of a lone core is still to come
		w.input.layers = append(w.input.layers, layer)
	}
	err := w.dump(layer.Stream, at, depth+1)
	if err == nil {
		return nil
	}
	found, err := layer.Finish(nil, err)
	if len(found) > 0 {
		err = &parse.Error{Finding: found[0]}
	}
	return w.tolerate(err, at)
}

func (w *inserter) core(s *stream.Stream, at *step) error {
	file, err := core.ParseHead(s, w.Limits)
	err = w.tolerate(err, at)
	if file == nil || file.Producer() != core.Zircon {
		return err
	}
	p := FromCore(file)
	if added := w.Add(p); added != nil {
		if file.Partial && errors.Is(added, ErrNoTask) {
			return err
		}
		return cmp.Or(err, w.tolerate(added, at))
	}
	if !w.NoMemory {
		p.dump = &dump{input: w.input, at: at, live: s}
	}
	if w.Visit != nil {
		if err := w.Visit(p); err != nil {
			return &visitError{err}
		}
	}
	if !w.NoMemory && at != nil && at.inArchive {
		p.dump.pass()
	}
	return err
}

func (w *inserter) archive(s *stream.Stream, at *step, depth int) error {
	reader := ar.NewReader(s, w.Limits)
	defer reader.Close()
	job := &Job{}
	var err error
	for err == nil {
		var m *ar.Member
		if m, err = reader.Next(); err == nil {
			err = w.member(job, m, stream.Open(reader.Open()), at, depth)
		}
	}
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		err = nil
	}
	if err = w.tolerate(err, at); job.index(InfoRecord, uint32(TopicHandleBasic)) >= 0 {
		return cmp.Or(err, w.tolerate(w.Add(job), at))
	}
	return err
}

func (w *inserter) member(job *Job, m *ar.Member, data *stream.Stream, at *step, depth int) (err error) {
	cost := uint64(ar.HeaderSize + len(m.Name))
	if m.Kind == ar.NameTable {
		cost += uint64(m.Size)
	}
	if err := w.budget.Take(cost, m.Header); err != nil || m.Kind != ar.File {
		return err
	}
	r, ok := MemberRecord(m.Name)
	if !ok {
		return w.dump(data, at.member(m), depth+1)
	}
	r.Header = m.Header
	if r.Data, err = data.Load(0, m.Size, &w.budget, m.Header); err != nil || int64(len(r.Data)) < m.Size {
		return err
	}
	r.Data = r.Data[:len(r.Data):len(r.Data)]
	return limit.Append(&w.budget, (*[]Record)(&job.Records), r, m.Header)
}
