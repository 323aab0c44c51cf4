//go:build linux

// Guest is the first process of the machine that ci/internal/moduleverdicts boots. It loads
// and unloads each module, and answers "ok" if the kernel then had its BTF, "absent" if it had
// not, or the errno. Kernels with CONFIG_MODULE_ALLOW_BTF_MISMATCH load a module whose BTF they refuse.
package main

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"github.com/dumpcheck/dumpcheck/ci/internal/inquiry"
)

func main() {
	inquiry.Serve(func(paths []string) (lines []string, err error) {
		for _, path := range paths {
			verdict, err := load(path)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", path, err)
			}
			lines = append(lines, verdict)
		}
		return lines, nil
	})
}

func load(path string) (verdict string, err error) {
	image, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	if errno, failed := errors.AsType[unix.Errno](unix.InitModule(image, "")); failed {
		return inquiry.ErrnoName(errno), nil
	}
	loaded, err := os.ReadFile("/proc/modules")
	if err != nil {
		return "", err
	}
	var name string
	if _, err := fmt.Sscan(string(loaded), &name); err != nil {
		return "", err
	}
	verdict = "ok"
	if _, err := os.Stat("/sys/kernel/btf/" + name); err != nil {
		verdict = "absent"
	}
	return verdict, unix.DeleteModule(name, 0)
}
