package inquiry

import (
	"errors"
	"log"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// Serve is the life of the guest's first process. It has answer make a line for each of
// the files, sends those to the host, and ends the machine.
func Serve(answer func(paths []string) ([]string, error)) {
	// What is under test must never reach the kernel of a real machine.
	if os.Getpid() != 1 || os.Getenv("DUMPCHECK_GUEST") == "" {
		log.Fatal("this program runs only as init of a guest")
	}
	if err := serve(answer); err != nil {
		log.Print(err)
	}
	log.Fatal(unix.Reboot(unix.LINUX_REBOOT_CMD_RESTART)) // which ends qemu
}

func serve(answer func(paths []string) ([]string, error)) error {
	for dir, kind := range map[string]string{"/dev": "devtmpfs", "/proc": "proc", "/sys": "sysfs"} {
		if err := errors.Join(os.MkdirAll(dir, 0o750), unix.Mount(kind, dir, kind, 0, "")); err != nil {
			return err
		}
	}
	// Older kernels count maps and programs as locked memory.
	if err := unix.Setrlimit(unix.RLIMIT_MEMLOCK, &unix.Rlimit{Cur: unix.RLIM_INFINITY, Max: unix.RLIM_INFINITY}); err != nil {
		return err
	}
	paths, err := filepath.Glob("/" + folder + "/*")
	if err != nil {
		return err
	}
	lines, err := answer(paths)
	if err != nil {
		return err
	}
	port, err := os.OpenFile("/dev/ttyS1", os.O_WRONLY|unix.O_NOCTTY, 0)
	if err != nil {
		return err
	}
	const waitUntilSent = 1
	_, err = port.WriteString(strings.Join(lines, "\n") + "\n")
	return errors.Join(err, unix.IoctlSetInt(int(port.Fd()), unix.TCSBRK, waitUntilSent))
}

// ErrnoName returns the name that Linux has for an error.
func ErrnoName(errno unix.Errno) string {
	const enotsupp = 524 // which has no name outside the kernel
	if errno == enotsupp {
		return "ENOTSUPP"
	}
	return unix.ErrnoName(errno)
}
