package view

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/parts"
)

// An Explorer answers questions about one checked file. Close it.
type Explorer struct {
	report   verify.Report
	opts     verify.Options
	file     *io.SectionReader
	root     *node
	packings map[string]*node // those that were met last, by their space
	reader   reader
}

// An origin is bytes in which the front door finds layers by their names: the file, or a
// member of a job archive, which is no container to it.
type origin struct {
	bytes  source
	depth  int   // how many layers are around it
	offset int64 // where it lies in its space
}

// Explore takes a report with its model, the options to read its members with, and the
// file, which is nil if it cannot be read again.
func Explore(r verify.Report, opts verify.Options, file *io.SectionReader) *Explorer {
	root := &node{size: -1, model: &r.Model, findings: make([]int, len(r.Findings))}
	if frame := r.Model.Frame; frame != nil {
		root.size = frame.Size
	}
	root.Length, root.cut, root.Inside = max(root.size, 0), root.size, func() parts.List { return parts.Of(r.Model) }
	root.origin = &origin{bytes: func(use func(io.Reader) error) error { return use(io.NewSectionReader(file, 0, file.Size())) }}
	for i := range root.findings {
		root.findings[i] = i
	}
	opts.KeepModel = true
	return &Explorer{report: r, opts: opts, file: file, root: root, packings: map[string]*node{}}
}

// Close frees what was kept to unpack the file.
func (e *Explorer) Close() { e.reader.close() }

// File returns the file with the top level of its map.
func (e *Explorer) File() File {
	f := Plain(e.report)
	f.Level = e.level(e.root)
	return f
}

func (e *Explorer) level(n *node) *Level {
	for _, child := range n.expand(e.report.Findings) {
		if child.Kind == parts.Packed {
			e.packings[Space(child.within).key()] = child
		}
	}
	return n.level(e.report.Findings)
}

// Level returns what is inside the part that the indexes lead to.
func (e *Explorer) Level(ctx context.Context, path []int) (*Level, error) {
	n, err := e.follow(ctx, path)
	if err != nil {
		return nil, err
	}
	return e.level(n), nil
}

// Model returns that of the innermost dump on a path.
func (e *Explorer) Model(ctx context.Context, path []int) (verify.Model, error) {
	n, err := e.follow(ctx, path)
	if err != nil {
		return verify.Model{}, err
	}
	return *n.model, nil
}

// Bytes returns those in a span, fewer only at the end. The path leads through the space, as far as it can.
func (e *Explorer) Bytes(ctx context.Context, path []int, space Space, span rule.Span) (c Chunk, err error) {
	if _, err := e.Level(ctx, path); err != nil {
		return c, err
	}
	c = Chunk{Space: space, Offset: span.Offset}
	if len(space) == 0 {
		c.Bytes, err = io.ReadAll(io.NewSectionReader(e.file, span.Offset, span.Length))
		return c, err
	}
	if e.packings[space.key()] == nil { // the map does not reach that far
		e.packings[space.key()] = &node{within: space, origin: e.root.origin}
	}
	c.Bytes, err = e.reader.read(e.packings[space.key()], e.bytesOf(ctx, space), span)
	return c, err
}

// bytesOf returns the source of a space that has been met.
func (e *Explorer) bytesOf(ctx context.Context, space Space) source {
	packing := e.packings[space.key()]
	switch {
	case len(space) == 0:
		return e.root.origin.bytes
	case packing.Unpacked != nil:
		return func(use func(io.Reader) error) error { return use(bytes.NewReader(packing.Unpacked)) }
	}
	opts := e.opts
	opts.Limits.Unpacked = math.MaxInt64 // none of it is held
	return func(use func(io.Reader) error) error {
		return packing.origin.bytes(func(r io.Reader) error { return verify.Open(ctx, r, space[packing.origin.depth:], opts, use) })
	}
}

func (e *Explorer) follow(ctx context.Context, path []int) (*node, error) {
	n := e.root
	for _, i := range path {
		if e.level(n); i < 0 || i >= len(n.children) {
			return nil, errors.New("there is no such part")
		}
		if n = n.children[i]; n.isShut() {
			if err := e.enter(ctx, n); err != nil {
				return nil, err
			}
		}
	}
	return n, nil
}

// enter checks a member on its own, for its model.
func (e *Explorer) enter(ctx context.Context, n *node) error {
	from, opts := n.origin, e.opts
	if n.Layer != "" {
		opts.Member = n.within[from.depth:]
	} else {
		around := e.bytesOf(ctx, spaceOf(n.within))
		opts.Format = verify.Auto
		from = &origin{depth: len(n.within), offset: n.Offset, bytes: func(use func(io.Reader) error) error {
			return around(func(r io.Reader) error {
				s := stream.Open(r)
				defer s.Close()
				return use(s.Section(n.Offset, n.Length))
			})
		}}
	}
	var report verify.Report
	err := from.bytes(func(r io.Reader) (err error) {
		report, err = verify.Reader(ctx, r, opts)
		return err
	})
	if err != nil && !errors.Is(err, verify.ErrUnchecked) {
		return err
	}
	if n.Layer == "" && report.Model.Frame != nil {
		report.Model.Frame.Size = n.Length
	}
	inside := parts.Of(report.Model).Moved(from.offset)
	for _, layer := range opts.Member { // the model has all of them around it again
		if inside.Len != 1 || inside.At(0).Layer != layer || inside.At(0).Inside == nil {
			inside = parts.List{}
			break
		}
		inside = inside.At(0).Inside()
	}
	n.model, n.origin, n.Inside = &report.Model, from, func() parts.List { return inside }
	return nil
}
