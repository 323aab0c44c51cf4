//go:build linux

// Guest is the first and only process of the virtual machine that ci/internal/kernelverdicts
// boots. Its files are records of a length and that many bytes, which is quicker than a
// file for each. It hands each record to the kernel, and answers with its errno.
package main

import (
	"encoding/binary"
	"os"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/dumpcheck/dumpcheck/ci/internal/inquiry"
)

func main() { inquiry.Serve(answer) }

func answer(paths []string) (lines []string, _ error) {
	for _, path := range paths {
		records, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		for len(records) > 0 {
			end, said := 4+binary.LittleEndian.Uint32(records), "ok"
			if errno := load(records[4:end]); errno != 0 {
				said = inquiry.ErrnoName(errno)
			}
			lines, records = append(lines, said), records[end:]
		}
	}
	return lines, nil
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
