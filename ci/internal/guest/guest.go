// Package guest boots a Linux kernel under qemu, with no network, so that nothing under
// test is ever given to the kernel of the machine that runs the test.
package guest

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
)

// A File is put into the guest's root. The one that is named "init" is started.
type File = archivetest.File

// A Machine is an x86-64 computer, in software emulation.
type Machine struct {
	Image  string   // the kernel
	Memory int      // in MiB; by default 1,536
	Params string   // more of the kernel's command line
	QEMU   []string // more of qemu's
}

// Run boots the machine and waits until it powers off or reboots. It returns what was
// written to the second serial port, /dev/ttyS1, and to the console. In the guest,
// DUMPCHECK_GUEST is set.
func (m Machine) Run(ctx context.Context, files []File) (answers, console []byte, err error) {
	dir, err := os.MkdirTemp("", "dumpcheck-guest")
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }() // a leftover does no harm
	root, port := filepath.Join(dir, "initramfs"), filepath.Join(dir, "answers")
	if err := os.WriteFile(root, Initramfs(files), 0o600); err != nil {
		return nil, nil, err
	}

	ctx, cancel := context.WithTimeout(ctx, 20*time.Minute)
	defer cancel()
	args := []string{
		"-accel", "tcg", "-m", strconv.Itoa(cmp.Or(m.Memory, 1536)), "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot",
		"-kernel", m.Image, "-initrd", root, "-serial", "stdio", "-serial", "file:" + port,
		"-append", "console=ttyS0 quiet panic=-1 oops=panic DUMPCHECK_GUEST=1 " + m.Params,
	}
	if console, err = exec.CommandContext(ctx, "qemu-system-x86_64", append(args, m.QEMU...)...).CombinedOutput(); err != nil {
		return nil, console, fmt.Errorf("qemu: %w\n%s", err, console)
	}
	answers, err = os.ReadFile(port)
	return answers, console, err
}

// Initramfs returns a cpio archive in the "newc" format, with the files' folders.
func Initramfs(files []File) []byte {
	const folder, program = 0o040755, 0o100755
	var w archivetest.CPIOWriter
	made := map[string]bool{}
	for _, f := range files {
		for i, c := range f.Name {
			if c == '/' && !made[f.Name[:i]] {
				made[f.Name[:i]] = true
				w.Add(File{Name: f.Name[:i]}, folder)
			}
		}
		w.Add(f, program)
	}
	return w.Close()
}
