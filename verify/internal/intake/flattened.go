package intake

import (
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/flattened"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// flattened checks a kernel dump that makedumpfile or QEMU wrote to a pipe.
func (in *Input) flattened(s *stream.Stream) ([]rule.Finding, error) {
	in.streamed()
	at := in.at.inner(flattened.Name, rule.Span{Length: unknownLength}, true)
	if err := limit.Depth(in.Limits, at.depth, rule.Span{}, "packings"); err != nil {
		return nil, err
	}
	defer in.enter(at)()
	return flattened.Check(s, in.Limits, in.peel)
}
