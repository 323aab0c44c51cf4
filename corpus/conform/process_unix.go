//go:build unix

package conform

import (
	"os"
	"os/exec"
	"syscall"
)

// isolate gives the program a process group, by which its children can be found.
func isolate(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }

func killTree(p *os.Process) error { return syscall.Kill(-p.Pid, syscall.SIGKILL) }

// killStrays ends what a program has left running. Most often there is nothing.
func killStrays(p *os.Process) { _ = killTree(p) }
