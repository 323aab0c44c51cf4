package view

import (
	"context"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/parts"
)

const (
	row = 16
	// margin is how many bytes a digest holds on each side of those at fault, before it rounds to rows.
	margin = 64
	// mostAtFault is how many of those it holds.
	mostAtFault = 128
	// mostUnpacked is how far it unpacks a file again for them.
	mostUnpacked = 64 << 20
	// mostReopened is how many packings it opens for them, and how many members it enters.
	mostReopened = 4
	// largestEntered is the size of the largest file whose members it enters.
	largestEntered = 256 << 20
	// mostLevels bounds the levels below the top one.
	mostLevels = 200
)

// A digest counts what is left to spend on one.
type digest struct {
	*Explorer
	levels, members int
}

// Digest returns what a report keeps of a file: the top of its map, the levels that lead
// to its findings, and the bytes around those.
func (e *Explorer) Digest(ctx context.Context) File {
	f, d := e.File(), digest{Explorer: e, levels: mostLevels}
	if e.file != nil && e.file.Size() <= largestEntered {
		d.members = mostReopened
	}
	d.deepen(ctx, e.root, f.Level)
	if e.file != nil {
		f.Chunks = merged(append(f.Chunks, e.surroundings(ctx, f.Findings)...))
	}
	return f
}

func (d *digest) deepen(ctx context.Context, n *node, l *Level) {
	for i, child := range n.children {
		if child.isShut() && len(child.findings) > 0 && d.members > 0 {
			d.members--
			_ = d.enter(ctx, child) // or it stays shut
		}
		// What a packing or a section holds is what the file is about.
		isContent := child.Layer != "" && (len(n.children) == 1 || child.Kind == parts.Record)
		if p := &l.Parts[i]; p.Opens && !child.isShut() && d.levels > 0 && (len(child.findings) > 0 || isContent) {
			d.levels--
			p.Level = d.level(child)
			d.deepen(ctx, child, p.Level)
		}
	}
}

// surroundings reads the bytes around findings, as far as that is cheap and succeeds.
func (e *Explorer) surroundings(ctx context.Context, found []Finding) (chunks []Chunk) {
	found = slices.DeleteFunc(slices.Clone(found), func(f Finding) bool {
		return f.Span == rule.Span{} || (len(f.Space) > 0 && f.Offset > mostUnpacked)
	})
	slices.SortFunc(found, func(a, b Finding) int {
		return compareChunks(Chunk{Space: a.Space, Offset: a.Offset}, Chunk{Space: b.Space, Offset: b.Offset})
	})
	opened := 0
	for i, f := range found {
		if len(f.Space) > 0 && (i == 0 || !slices.Equal(f.Space, found[i-1].Space)) {
			if opened++; opened > mostReopened {
				break
			}
		}
		start, end := max(f.Offset-margin, 0)/row*row, (f.Offset+min(f.Length, mostAtFault)+margin+row-1)/row*row
		if c, err := e.Bytes(ctx, nil, f.Space, rule.Span{Offset: start, Length: end - start}); err == nil {
			chunks = append(chunks, c)
		}
	}
	return chunks
}
