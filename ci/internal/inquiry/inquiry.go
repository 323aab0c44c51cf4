// Package inquiry has a program in a guest answer a question about each of many files.
// [Ask] runs on the host, and [Serve] in the guest.
package inquiry

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/ci/internal/guest"
)

// folder holds the files in the guest, named by their number.
const folder = "in"

// Ask boots a kernel with the programs of a folder, of which "init" must call [Serve], and
// returns one line for each input. The lines are kept in the user's cache, and an input that
// the same kernel and programs have seen is not asked about again.
func Ask(ctx context.Context, image, programs string, inputs [][]byte) ([]string, error) {
	files, cache, err := prepare(image, programs)
	if err != nil {
		return nil, err
	}
	kept := func(i int) string { return filepath.Join(cache, fmt.Sprintf("%x", sha256.Sum256(inputs[i]))) }
	answers := make([]string, len(inputs))
	var open []int
	for i := range inputs {
		if answer, err := os.ReadFile(kept(i)); err == nil {
			answers[i] = string(answer)
		} else {
			open = append(open, i)
		}
	}
	const perBoot = 250 // which the guest gets through before its time is up
	for batch := range slices.Chunk(open, perBoot) {
		root := slices.Clone(files)
		for _, i := range batch {
			root = append(root, guest.File{Name: fmt.Sprintf("%s/%06d", folder, i), Data: inputs[i]})
		}
		output, console, err := guest.Machine{Image: image}.Run(ctx, root)
		lines := slices.Collect(strings.Lines(string(output)))
		if err != nil || len(lines) != len(batch) {
			return nil, errors.Join(err, fmt.Errorf("%s gave %d of %d answers:\n%s", image, len(lines), len(batch), console))
		}
		for n, i := range batch {
			answers[i] = strings.TrimRight(lines[n], "\r\n")
			if err := os.WriteFile(kept(i), []byte(answers[i]), 0o600); err != nil {
				return nil, err
			}
		}
	}
	return answers, nil
}

// prepare reads the programs, and makes the folder for what they answer on a kernel.
func prepare(image, programs string) (files []guest.File, cache string, err error) {
	paths, err := filepath.Glob(filepath.Join(programs, "*"))
	if err != nil {
		return nil, "", err
	}
	sum := sha256.New()
	for _, path := range append(paths, image) {
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, "", err
		}
		sum.Write(data)
		files = append(files, guest.File{Name: filepath.Base(path), Data: data})
	}
	if cache, err = os.UserCacheDir(); err != nil {
		return nil, "", err
	}
	cache = filepath.Join(cache, "dumpcheck", "answers", fmt.Sprintf("%x", sum.Sum(nil)))
	return files[:len(paths)], cache, os.MkdirAll(cache, 0o750)
}
