package main

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/dumpcheck/dumpcheck/ci/internal/guest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/verdicts"
)

// A machine is one of Debian's kernels. What it has said is kept on disk beside it, so
// that only a new input costs a boot.
type machine struct {
	release string // X.Y.Z
	image   string
	init    []byte
	journal string // the path of what it has said
}

// newMachine fetches the kernel of a release, or the newest of a series.
func newMachine(ctx context.Context, project, name string, init []byte) (machine, error) {
	fetch := exec.CommandContext(ctx, filepath.Join(project, "ci/internal/debian/kernel"), name)
	fetch.Stderr = os.Stderr
	out, err := fetch.Output()
	if err != nil {
		return machine{}, fmt.Errorf("fetching Linux %s: %w", name, err)
	}
	root := strings.TrimSpace(string(out))
	images, _ := filepath.Glob(filepath.Join(root, "boot/vmlinuz-*")) // the patterns are sound
	packages, _ := filepath.Glob(filepath.Join(root, "debs/*_*_*.deb"))
	if len(images) != 1 || len(packages) == 0 {
		return machine{}, fmt.Errorf("%s does not hold one kernel", root)
	}
	release, _, _ := strings.Cut(strings.Split(filepath.Base(packages[0]), "_")[1], "-")
	return machine{release, images[0], init, filepath.Join(root, "btf-verdicts")}, nil
}

// A question is an input with the digest under which its answers are kept.
type question struct {
	verdicts.Input
	digest string
}

func questions(inputs []verdicts.Input) (all []question) {
	for _, in := range inputs {
		sum := sha256.Sum256(in.Data)
		all = append(all, question{in, fmt.Sprintf("%x", sum[:10])})
	}
	return all
}

// ask returns the kernel's verdict on each input.
func (m machine) ask(ctx context.Context, all []question) (said []verdicts.Verdict, err error) {
	journal, err := os.ReadFile(m.journal)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	known := map[string]verdicts.Verdict{}
	for line := range strings.Lines(string(journal)) {
		if words := strings.Fields(line); len(words) == 2 && strings.HasSuffix(line, "\n") {
			known[words[0]] = verdicts.Verdict(words[1])
		}
	}
	var fresh []question
	for _, q := range all {
		if known[q.digest] == "" {
			fresh = append(fresh, q)
		}
	}
	if len(fresh) > 0 {
		answers, err := m.boot(ctx, fresh)
		if err != nil {
			return nil, err
		}
		for i, q := range fresh {
			known[q.digest], journal = verdicts.Verdict(answers[i]), fmt.Appendln(journal, q.digest, answers[i])
		}
		if err := os.WriteFile(m.journal, journal, 0o666); err != nil {
			return nil, err
		}
	}
	for _, q := range all {
		said = append(said, known[q.digest])
	}
	return said, nil
}

// boot starts the machine, which has no disk and no network, and returns its answers.
func (m machine) boot(ctx context.Context, all []question) ([]string, error) {
	var inputs []byte
	for _, q := range all {
		inputs = append(binary.LittleEndian.AppendUint32(inputs, uint32(len(q.Data))), q.Data...)
	}
	output, console, err := guest.Machine{Image: m.image}.Run(ctx, []guest.File{{Name: "init", Data: m.init}, {Name: "in/records", Data: inputs}})
	if err != nil {
		return nil, err
	}
	answers := strings.Fields(string(output))
	if len(answers) != len(all) {
		return nil, fmt.Errorf("%s gave %d of %d verdicts:\n%s", m.image, len(answers), len(all), console)
	}
	return answers, nil
}
