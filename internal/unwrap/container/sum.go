package container

import (
	"bytes"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Sum is what a container says of a member's content.
type Sum struct {
	name    string
	digest  func() digest
	perByte limit.Steps
	want    []byte
	size    int64 // negative if unknown
	// framed is set if it is for the container to report content that is short.
	framed bool
}

// A digest is as much of a hash.Hash as a sum needs.
type digest interface {
	io.Writer
	Sum(prefix []byte) []byte
}

// A Watched is a member's content, summed as it is read.
type Watched struct {
	// Stream has the same bytes. Close it.
	Stream *stream.Stream
	sum    *Sum
	digest digest
}

// Watch starts to sum s.
func (sum *Sum) Watch(s *stream.Stream, limits parse.Limits) Watched {
	d := sum.digest()
	return Watched{stream.Open(readerFunc(func(p []byte) (int, error) {
		n, err := s.Read(p)
		if refusal := limit.Spend(limits, sum.perByte.Times(int64(n))); refusal != nil {
			return 0, refusal
		}
		_, _ = d.Write(p[:n]) // a hash cannot fail
		return n, err
	})), sum, d}
}

// Finish reads what is left, and returns a finding if the sum does not hold.
func (w Watched) Finish() ([]rule.Finding, error) {
	var list findings.List
	switch size, err := w.Stream.Size(); {
	case err != nil || (w.sum.framed && size < w.sum.size):
		return nil, err
	case w.sum.size >= 0 && size != w.sum.size:
		list.Report(damaged, rule.Span{}, "the member has %s, but its container says %s", text.Bytes(size), text.Number(w.sum.size))
	case !bytes.Equal(w.digest.Sum(nil), w.sum.want):
		list.Report(damaged, rule.Span{}, "the member's %s is %x, but its container says %x", w.sum.name, w.digest.Sum(nil), w.sum.want)
	}
	return list.All(), nil
}
