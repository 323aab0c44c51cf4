//go:build linux

// Guest is the first and only process of the virtual machine that ci/internal/kernelverdicts boots. It
// hands each file of the folder /in to the kernel, and writes to the second serial
// port the kernel's release and then, a line for each file, its name and its errno.
package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

func main() {
	// Test BTF must never reach the kernel of a real machine.
	if os.Getpid() != 1 || os.Getenv("DUMPCHECK_GUEST") == "" {
		log.Fatal("this program runs only as init of the machine that ci/internal/kernelverdicts boots")
	}
	if err := run(); err != nil {
		log.Print(err)
	}
	log.Fatal(unix.Reboot(unix.LINUX_REBOOT_CMD_RESTART)) // which ends qemu
}

func run() error {
	for dir, kind := range map[string]string{"/dev": "devtmpfs", "/proc": "proc", "/sys": "sysfs"} {
		if err := errors.Join(os.MkdirAll(dir, 0o755), unix.Mount(kind, dir, kind, 0, "")); err != nil {
			return err
		}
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
		said, err := verdict("/in/" + file.Name())
		if err != nil {
			return err
		}
		_, _ = fmt.Fprintln(out, file.Name(), said)
	}
	const waitUntilSent = 1
	return errors.Join(out.Flush(), unix.IoctlSetInt(int(port.Fd()), unix.TCSBRK, waitUntilSent))
}

// verdict hands raw BTF to the kernel itself, and an ELF object through libbpf.
func verdict(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	if !bytes.HasPrefix(data, []byte("\x7fELF")) {
		return errnoName(load(data)), nil
	}
	said, err := exec.Command("/loader", path).Output()
	if errno, notNumber := strconv.Atoi(string(said)); notNumber == nil {
		return errnoName(unix.Errno(errno)), err
	}
	return string(said), err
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
