package verify_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/allowance"
	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify"
)

func targetsIn(t *testing.T, count int, name string, content []byte, beside ...file) ([]*verify.Target, error) {
	t.Helper()
	for i := range count {
		beside = append(beside, file{Name: fmt.Sprint(i, "/", name), Data: content})
	}
	return verify.ReadTargets(t.Context(), bytes.NewReader(packtest.Gzip(archivetest.Tar(beside...))), "all", parse.Limits{})
}

func TestAContainerHoldsOnlySoManyTargets(t *testing.T) {
	module, _ := kernelAndModule(1)
	for _, c := range []struct {
		beside file
		most   int
	}{
		{file{Name: "configure"}, 1000},
		{file{Name: "boot/config-6.1"}, 16},
		{file{Name: "config"}, 16},
		{file{Name: "src/.config"}, 16},
		{file{Name: "a.ko.xz"}, 16},
		{file{Name: "xfs", Data: module}, 16},
	} {
		targets, err := targetsIn(t, c.most, "vmlinux", soundBTF(), c.beside)
		require.NoError(t, err, c.beside.Name)
		assert.Len(t, targets, c.most)
		_, err = targetsIn(t, c.most+1, "vmlinux", soundBTF(), c.beside)
		require.ErrorContains(t, err, "unpack it, and give the folder", c.beside.Name)
	}
}

func TestATargetKeepsNothingOfItsContainer(t *testing.T) {
	const count, size = 32, 1 << 20
	inner := archivetest.Tar(file{Name: "vmlinux", Data: soundBTF()}, file{Name: "filler", Data: make([]byte, size)})
	before := allowance.InUse()
	targets, err := targetsIn(t, count, "inner", inner)
	require.NoError(t, err)
	assert.Less(t, allowance.InUse(), before+count*size/4)
	assert.Len(t, targets, count)
}
