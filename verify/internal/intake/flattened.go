package intake

import (
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/flattened"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// flattened checks a kernel dump that makedumpfile or QEMU wrote to a pipe.
func (in *Input) flattened(s *stream.Stream) ([]rule.Finding, error) {
	for _, layer := range in.layers {
		layer.Streamed()
	}
	return flattened.Check(s, in.Limits, in.peel)
}
