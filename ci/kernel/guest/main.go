//go:build linux

// Guest is the first and only process of the virtual machine that ci/kernel boots. It
// hands each file of the folder /in to the kernel, and writes to the second serial
// port the kernel's release and then, a line for each file, its name and its errno.
package main

import (
	"bufio"
	"errors"
	"fmt"
	"log"
	"os"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

func main() {
	// Test BTF must never reach the kernel of a real machine.
	if os.Getpid() != 1 || os.Getenv("DUMPCHECK_GUEST") == "" {
		log.Fatal("this program runs only as init of the machine that ci/kernel boots")
	}
	if err := run(); err != nil {
		log.Print(err)
	}
	log.Fatal(unix.Reboot(unix.LINUX_REBOOT_CMD_RESTART)) // which ends qemu
}

func run() error {
	if err := errors.Join(os.MkdirAll("/dev", 0o755), unix.Mount("dev", "/dev", "devtmpfs", 0, "")); err != nil {
		return err
	}
	port, err := os.OpenFile("/dev/ttyS1", os.O_WRONLY|unix.O_NOCTTY, 0)
	if err != nil {
		return err
	}
	var system unix.Utsname
	files, err := os.ReadDir("/in")
	if err := errors.Join(err, unix.Uname(&system)); err != nil {
		return err
	}
	out := bufio.NewWriter(port)
	_, _ = fmt.Fprintln(out, unix.ByteSliceToString(system.Release[:])) // Flush reports the error
	for _, file := range files {
		data, err := os.ReadFile("/in/" + file.Name())
		if err != nil {
			return err
		}
		_, _ = fmt.Fprintln(out, file.Name(), errnoName(load(data)))
	}
	const waitUntilSent = 1
	return errors.Join(out.Flush(), unix.IoctlSetInt(int(port.Fd()), unix.TCSBRK, waitUntilSent))
}

// load returns the errno of BPF_BTF_LOAD. It asks for no log, whose overflow would be an error of its own.
func load(data []byte) unix.Errno {
	attr := struct {
		btf, log                unsafe.Pointer
		size, logSize, logLevel uint32
	}{btf: unsafe.Pointer(unsafe.SliceData(data)), size: uint32(len(data))}
	fd, _, errno := unix.Syscall(unix.SYS_BPF, unix.BPF_BTF_LOAD, uintptr(unsafe.Pointer(&attr)), unsafe.Offsetof(attr.logLevel)+4)
	runtime.KeepAlive(data)
	if errno == 0 {
		_ = unix.Close(int(fd)) // nothing was written to it
	}
	return errno
}

func errnoName(errno unix.Errno) string {
	const enotsupp = 524
	switch errno {
	case 0:
		return "ok"
	case enotsupp:
		return "ENOTSUPP"
	}
	return unix.ErrnoName(errno)
}
