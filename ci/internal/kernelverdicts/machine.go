package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/dumpcheck/dumpcheck/ci/internal/guest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/verdicts"
)

// A machine is a kernel that can be booted with our programs.
type machine struct {
	image string
	guest string // the folder of the programs
}

// ask boots the machine, which has no disk and no network, and returns the kernel's
// release and its verdict on each input.
func (m machine) ask(ctx context.Context, inputs []verdicts.Input) (release string, said []verdicts.Verdict, err error) {
	var files []guest.File
	for _, name := range []string{"init", "loader"} {
		data, err := os.ReadFile(filepath.Join(m.guest, name))
		if err != nil {
			return "", nil, err
		}
		files = append(files, guest.File{Name: name, Data: data})
	}
	for i, in := range inputs {
		files = append(files, guest.File{Name: "in/" + fileName(i), Data: in.Data})
	}
	output, console, err := guest.Machine{Image: m.image}.Run(ctx, files)
	if err != nil {
		return "", nil, err
	}
	words := strings.Fields(string(output))
	if len(words) != 1+2*len(inputs) {
		return "", nil, fmt.Errorf("%s gave %d of %d verdicts:\n%s", m.image, len(words)/2, len(inputs), console)
	}
	for i := range inputs {
		if name := words[1+2*i]; name != fileName(i) {
			return "", nil, fmt.Errorf("%s answered for %s in place of %s", m.image, name, fileName(i))
		}
		said = append(said, verdicts.Verdict(words[2+2*i]))
	}
	return words[0], said, nil
}

func fileName(i int) string { return fmt.Sprintf("%06d", i) }
