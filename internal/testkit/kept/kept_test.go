package kept_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/kept"
)

func TestAnArchiveReadsBackAndHasNoOrder(t *testing.T) {
	inputs := [][]byte{{}, {0}, []byte("input")}
	archive, err := kept.Encode(inputs)
	require.NoError(t, err)
	shuffled, err := kept.Encode([][]byte{inputs[2], inputs[0], inputs[1]})
	require.NoError(t, err)
	require.Equal(t, archive, shuffled)

	path := filepath.Join(t.TempDir(), "corpus")
	require.NoError(t, os.WriteFile(path, archive, 0o666))
	read, err := kept.Read(path)
	require.NoError(t, err)
	require.Equal(t, inputs, read)

	require.NoError(t, os.WriteFile(path, archive[:len(archive)/2], 0o666))
	_, err = kept.Read(path)
	require.Error(t, err)
}
