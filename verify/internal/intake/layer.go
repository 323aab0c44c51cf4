package intake

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/container"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Layer is a packing, a boot image or a member: one step on the way from a file to
// some bytes in it. Nil stands for the file itself.
type Layer struct {
	// Name is what a finding's list of layers calls it.
	Name string
	// Packed is set if the bytes inside have offsets of their own.
	Packed bool
	// Size is what a packing gave, or negative if that is not known.
	Size int64

	outer   *Layer
	span    rule.Span // in the bytes of the outer one
	depth   int
	garbled bool // its bytes are not what was put in
}

func (l *Layer) inner(name string, span rule.Span, packed bool) *Layer {
	return &Layer{Name: name, Packed: packed, Size: -1, outer: l, span: span, depth: l.levels() + 1}
}

func (l *Layer) levels() int {
	if l == nil {
		return 0
	}
	return l.depth
}

// Chain returns the layers up to this one, outermost first.
func (l *Layer) Chain() (chain []*Layer) {
	for ; l != nil; l = l.outer {
		chain = append(chain, l)
	}
	slices.Reverse(chain)
	return chain
}

// Place returns where the layer lies, in the terms of a finding. Its own name comes last.
func (l *Layer) Place() rule.Finding {
	return l.outer.lift([]rule.Finding{{Span: l.span, Within: []string{l.Name}}})[0]
}

// lift moves findings out of the layer, and all around it.
func (l *Layer) lift(found []rule.Finding) []rule.Finding {
	for ; l != nil; l = l.outer {
		l.leave(found)
	}
	return found
}

func (l *Layer) leave(found []rule.Finding) []rule.Finding {
	if l.Packed {
		return findings.Unpacked(l.Name, found)
	}
	return findings.Within(l.Name, l.span.Offset, found)
}

// A judge checks some bytes. Its error is a refusal, a [stray] or a failed read.
type judge func(*stream.Stream) ([]rule.Finding, error)

func (in *Input) enter(l *Layer) (leave func()) {
	in.at, in.innermost = l, l
	return func() { in.at = l.outer }
}

// inside has s judged as a part of the input, and moves the findings out of that.
func (in *Input) inside(name string, span rule.Span, packed bool, s *stream.Stream, check judge) ([]rule.Finding, error) {
	layer := in.at.inner(name, span, packed)
	defer in.enter(layer)()
	var list findings.List
	found, err := check(s)
	list.Add(found...)
	err = list.AddRefusal(err)
	return layer.leave(list.All()), err
}

// unpack peels what a packing holds.
func (in *Input) unpack(packing unpack.Packing, s *stream.Stream) ([]rule.Finding, error) {
	return in.through(packing, s, func(layer *unpack.Layer) ([]rule.Finding, error) {
		head, _ := layer.Stream.Peek(0, stream.MaxPeek) // peel meets the error again
		initramfs := container.IsCPIO(head)
		found, err := in.peel(layer.Stream)
		if initramfs && err == nil {
			in.rest, err = layer.End()
		}
		// A changed bit near the start leaves no magic, and only the checksum tells why.
		if refusal := refusalOf(err); refusal != nil && refusal.Rule == unrecognised.ID && claimOf(in.name()) != nothing {
			layer.Streamed()
			return append(found, refusal.Finding), nil
		}
		return found, err
	})
}

// through opens a packing for check, and then has it read to its end.
func (in *Input) through(packing unpack.Packing, s *stream.Stream, check func(*unpack.Layer) ([]rule.Finding, error)) ([]rule.Finding, error) {
	at := in.at.inner(packing.Name, rule.Span{Length: unknownLength}, true)
	if err := limit.Depth(in.Limits, at.depth, rule.Span{}, "packings"); err != nil {
		return nil, err
	}
	layer := packing.Open(in.Context, s, in.Limits)
	defer layer.Close()
	_, _ = layer.Stream.Peek(0, 1) // which settles its name; check meets any error again
	at.Name = layer.Name()
	defer in.enter(at)()
	in.packings = append(in.packings, layer)
	defer func() { in.packings = in.packings[:len(in.packings)-1] }()

	found, err := check(layer)
	if err == nil && !slices.ContainsFunc(found, LeavesUnchecked) {
		at.Size, err = layer.Stream.Size()
	}
	found, err = layer.Finish(found, err)
	// Only the packing's own finding has not been moved out of it.
	if len(found) == 1 && len(found[0].Within) == 0 && !LeavesUnchecked(found[0]) {
		in.damaged, at.garbled = true, found[0].Offset == 0
	}
	return found, err
}

// unknownLength reaches past the end of any file, and leaves room to add an offset.
const unknownLength = 1 << 61

// streamed lifts the limit on the unpacked size from the packings that are open.
func (in *Input) streamed() {
	for _, layer := range in.packings {
		layer.Streamed()
	}
}
