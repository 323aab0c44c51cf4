package target

import (
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
)

func TestClosestIsTheSameForAllWhoAsk(t *testing.T) {
	var model btf.Model
	for name := range strings.FieldsSeq("do_block_done __block_start block_done_io block_done_rq bpf_lsm_file_opened") {
		model.Add(btf.Record{Kind: btf.KindFunc, Name: model.AddName(name)})
	}
	model.Add(btf.Record{Kind: btf.KindTypedef, Name: model.AddName("block_done_t")})
	spec, err := btf.Parse(model.Encode(), nil, parse.Limits{})
	require.NoError(t, err)
	k := New(spec, nil)

	var askers sync.WaitGroup
	for range 4 {
		askers.Go(func() {
			for m, want := range map[missing]string{
				{"", "block_done", btf.KindFunc}:        "do_block_done", // the first of three that are as close
				{"", "block_done", btf.KindTypedef}:     "block_done_t",
				{"", "block_done", btf.KindStruct}:      "",
				{"", "block_started", btf.KindFunc}:     "__block_start",
				{"bpf_lsm_", "file_open", btf.KindFunc}: "file_opened",
				{"", "file_open", btf.KindFunc}:         "",
			} {
				assert.Equal(t, want, string(k.Closest(&meter.Meter{}, m.prefix, m.name, m.kind)), "%v", m)
			}
		})
	}
	askers.Wait()
}
