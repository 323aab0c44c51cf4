package peers_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/ci/internal/peers"
	"github.com/dumpcheck/dumpcheck/internal/testkit/fuzztest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
)

func FuzzCilium(f *testing.F)   { fuzztest.Run(f, peers.Targets()) }
func FuzzDebugELF(f *testing.F) { fuzztest.Run(f, peers.Targets()) }

func TestPeersReadTheSamplesAsWeDo(t *testing.T) {
	for _, name := range []string{"btf/vmlinux-2019.btf.gz", "btf/vmlinux-6.11.btf.gz", "btf/vmlinux-6.15-tiny-be.btf.gz"} {
		require.Equal(t, 1, peers.FuzzCilium(samples.Read(t, name)), "%s was not compared", name)
	}
	compared := 0
	cores := samples.Names(t, "core/*.gz")
	for _, name := range cores {
		compared += peers.FuzzDebugELF(samples.Read(t, name))
	}
	require.GreaterOrEqual(t, compared, len(cores)-2)
}
