package main

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/token"
	"slices"
)

// A rewriter changes a source file by edits that keep each line in its place.
type rewriter struct {
	file   *token.File
	source []byte
	edits  []edit
}

// An edit replaces the bytes from start up to end.
type edit struct {
	start, end int
	text       string
}

func (r *rewriter) replace(start, end token.Pos, text string) {
	r.edits = append(r.edits, edit{r.file.Offset(start), r.file.Offset(end), text})
}

// insert puts text after what was inserted at that place before.
func (r *rewriter) insert(at token.Pos, text string) { r.replace(at, at, text) }

func (r *rewriter) text(n ast.Node) string {
	return string(r.source[r.file.Offset(n.Pos()):r.file.Offset(n.End())])
}

// finish returns the edited source, with package mutant imported as _mutant, and more at its end.
func (r *rewriter) finish(syntax *ast.File, more string) (out []byte) {
	r.insert(syntax.Name.End(), fmt.Sprintf("; import _mutant %q", module+"/"+runtimeFolder))
	slices.SortStableFunc(r.edits, func(a, b edit) int { return cmp.Or(a.start-b.start, a.end-b.end) })
	copied := 0
	for _, e := range r.edits {
		out = append(append(out, r.source[copied:e.start]...), e.text...)
		copied = e.end
	}
	return append(append(out, r.source[copied:]...), more...)
}
