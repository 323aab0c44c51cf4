// Dumpcheck tells whether a kernel's binary dump or metadata is well-formed, and if
// not, exactly why. Run "dumpcheck --help", or see docs/cli.md.
package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

// An exitStatus ends the program with nothing more to say.
type exitStatus int

const (
	exitInvalid   exitStatus = 1
	exitUnchecked exitStatus = 2 // or a usage error
)

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

func main() {
	growStack()
	// A closed output is then an error like any other, and not death by a signal.
	signal.Ignore(syscall.SIGPIPE)

	err := newRootCommandFor(os.Args[1:]).Execute()
	if err == nil {
		return
	}
	status, said := errors.AsType[exitStatus](err)
	if !said {
		if failed, ok := errors.AsType[*fs.PathError](err); ok && failed.Path == os.Stdout.Name() {
			err = fmt.Errorf("cannot write the output: %w", failed.Err)
		}
		fmt.Fprintln(os.Stderr, "dumpcheck:", text.Escape(err.Error()))
		status = exitUnchecked
	}
	os.Exit(int(status))
}

// growStack gives the stack the room that a command needs, while it is still empty. To move a
// deep one, the runtime would page in its tables for every function on it.
//
//go:noinline
func growStack() {
	var room [16 << 10]byte
	runtime.KeepAlive(&room)
}
