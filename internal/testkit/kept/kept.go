// Package kept reads and writes the corpus that the repository keeps for each fuzz target.
package kept

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/klauspost/compress/zstd"

	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
)

// Path returns where the corpus of a target lies, given the folder of its package.
func Path(pkg, target string) string {
	return filepath.Join(pkg, "testdata", "corpus", target+".tar.zst")
}

// Read returns the inputs in an archive, or none if it is not there.
func Read(path string) (inputs [][]byte, _ error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	unpacked, err := zstd.NewReader(file, zstd.WithDecoderConcurrency(1))
	if err != nil {
		return nil, err
	}
	defer unpacked.Close()
	for members := tar.NewReader(unpacked); ; {
		if _, err := members.Next(); errors.Is(err, io.EOF) {
			return inputs, nil
		} else if err != nil {
			return nil, err
		}
		input, err := io.ReadAll(members)
		if err != nil {
			return nil, err
		}
		inputs = append(inputs, slices.Clip(input))
	}
}

// Encode returns an archive that depends only on which inputs there are.
func Encode(inputs [][]byte) ([]byte, error) {
	var files []archivetest.File
	for i, input := range slices.SortedFunc(slices.Values(inputs), bytes.Compare) {
		files = append(files, archivetest.File{Name: strconv.Itoa(i), Data: input})
	}
	packer, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedBestCompression), zstd.WithEncoderConcurrency(1))
	if err != nil {
		return nil, err
	}
	return packer.EncodeAll(archivetest.Tar(files...), nil), packer.Close()
}
