//go:build !unix

package conform

import (
	"os"
	"os/exec"
	"strconv"
)

func isolate(*exec.Cmd) {}

func killTree(p *os.Process) error {
	if exec.Command("taskkill", "/t", "/f", "/pid", strconv.Itoa(p.Pid)).Run() == nil {
		return nil
	}
	return p.Kill()
}

// killStrays can do nothing: once a program has ended, its children are not known.
func killStrays(*os.Process) {}
