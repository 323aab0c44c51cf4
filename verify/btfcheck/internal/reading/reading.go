// Package reading parses BTF and classifies its names once, for all the checks of one file.
package reading

import (
	"sync"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/spelling"
)

// A BTF does its work when first asked. It is safe for concurrent use.
type BTF struct {
	Data   []byte
	Base   *btf.Spec // nil unless the BTF is split
	Limits parse.Limits

	parsed, classified sync.Once
	spec               *btf.Spec
	err                error
	names              spelling.Index
}

// Spec returns what [btf.Parse] does.
func (b *BTF) Spec() (*btf.Spec, error) {
	b.parsed.Do(func() { b.spec, b.err = btf.Parse(b.Data, b.Base, b.Limits) })
	return b.spec, b.err
}

// Names returns the index of the BTF's own strings. It does not wait for the records.
func (b *BTF) Names() *spelling.Index {
	b.classified.Do(func() {
		h, err := btf.ParseHeader(b.Data)
		span := h.Span(btf.StringSection)
		if err != nil || span.End() > int64(len(b.Data)) {
			return
		}
		var first uint64
		if b.Base != nil {
			below, start := b.Base.Strings()
			first = start + uint64(len(below))
		}
		b.names = spelling.Classify(b.Data[span.Offset:span.End()], first)
	})
	return &b.names
}
