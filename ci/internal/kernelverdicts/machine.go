package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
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
	dir, err := os.MkdirTemp("", "dumpcheck-kernel")
	if err != nil {
		return "", nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }() // a leftover does no harm
	initramfs, answers := filepath.Join(dir, "initramfs"), filepath.Join(dir, "answers")
	archive, err := m.initramfs(inputs)
	if err := errors.Join(err, os.WriteFile(initramfs, archive, 0o600)); err != nil {
		return "", nil, err
	}

	ctx, cancel := context.WithTimeout(ctx, 20*time.Minute)
	defer cancel()
	console, err := exec.CommandContext(ctx, "qemu-system-x86_64", "-accel", "tcg", "-m", "1536", "-nodefaults", "-nic", "none",
		"-display", "none", "-no-reboot", "-kernel", m.image, "-initrd", initramfs, "-serial", "stdio", "-serial", "file:"+answers,
		"-append", "console=ttyS0 quiet panic=-1 oops=panic DUMPCHECK_GUEST=1").CombinedOutput()
	if err != nil {
		return "", nil, fmt.Errorf("qemu: %w\n%s", err, console)
	}
	output, err := os.ReadFile(answers)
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

// initramfs returns a cpio archive in the "newc" format.
func (m machine) initramfs(inputs []verdicts.Input) ([]byte, error) {
	const directory, program, file = 0o040755, 0o100755, 0o100644
	var b cursor.Builder
	add := func(name string, mode int, data []byte) {
		b.Bytes([]byte("070701"))
		for _, field := range [13]int{1: mode, 4: 1, 6: len(data), 11: len(name) + 1} { // 4 is the number of links
			b.Data = fmt.Appendf(b.Data, "%08x", field)
		}
		b.CString(name)
		b.Align(4)
		b.Bytes(data)
		b.Align(4)
	}
	for _, name := range []string{"init", "loader"} {
		data, err := os.ReadFile(filepath.Join(m.guest, name))
		if err != nil {
			return nil, err
		}
		add(name, program, data)
	}
	add("in", directory, nil)
	for i, in := range inputs {
		add("in/"+fileName(i), file, in.Data)
	}
	add("TRAILER!!!", 0, nil)
	return b.Data, nil
}
