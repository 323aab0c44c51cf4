//go:build linux

// Guest is the first process of the machine that ci/internal/loaderverdicts boots. Its line
// about an object has the answers of libbpf, cilium/ebpf and aya, with tabs between them.
package main

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/dumpcheck/dumpcheck/ci/internal/inquiry"
)

func main() {
	inquiry.Serve(func(paths []string) (lines []string, err error) {
		libbpf, err := askProgram("/libbpf", paths)
		if err != nil {
			return nil, err
		}
		aya, err := askProgram("/aya", paths)
		if err != nil {
			return nil, err
		}
		for i, path := range paths {
			lines = append(lines, strings.Join([]string{tidy(libbpf[i]), tidy(askCilium(path)), tidy(aya[i])}, "\t"))
		}
		return lines, nil
	})
}

func askProgram(program string, paths []string) ([]string, error) {
	command := exec.Command(program, paths...)
	command.Stderr = os.Stderr
	output, err := command.Output()
	lines := strings.Split(strings.TrimSuffix(string(output), "\n"), "\n")
	if err != nil || len(lines) != len(paths) {
		return nil, fmt.Errorf("%s gave %d of %d answers: %w", program, len(lines), len(paths), err)
	}
	return lines, nil
}

// tidy makes a short line of an answer, and names an errno that is given as a number.
func tidy(answer string) string {
	words := strings.Fields(answer)
	if errno, err := strconv.Atoi(words[0]); err == nil {
		words[0] = inquiry.ErrnoName(unix.Errno(errno))
	}
	return fmt.Sprintf("%.300s", strings.Join(words, " "))
}
