//go:build linux

// Guest is the init of both kernels of a crash. Under the first, it loads the second and
// makes the first panic. Under the second, it copies /proc/vmcore to the disk, and writes
// its size to the second serial port.
package main

import (
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

const rescueParams = "console=ttyS0 quiet panic=-1 nr_cpus=1 irqpoll reset_devices DUMPCHECK_GUEST=1"

func main() {
	if os.Getpid() != 1 || os.Getenv("DUMPCHECK_GUEST") == "" {
		log.Fatal("this program crashes the kernel, and so runs only as the init of a guest")
	}
	for folder, kind := range map[string]string{"/proc": "proc", "/dev": "devtmpfs"} {
		succeed(os.MkdirAll(folder, 0o755))
		succeed(unix.Mount(kind, folder, kind, 0, ""))
	}
	if vmcore, err := os.Open("/proc/vmcore"); err == nil {
		save(vmcore)
	} else {
		crash()
	}
}

func crash() {
	kernel, root := open("/kernel", os.O_RDONLY), open("/rescue", os.O_RDONLY)
	succeed(unix.KexecFileLoad(int(kernel.Fd()), int(root.Fd()), rescueParams, unix.KEXEC_FILE_ON_CRASH))
	succeed(os.WriteFile("/proc/sysrq-trigger", []byte("c"), 0))
}

func save(vmcore io.Reader) {
	disk, port := open("/dev/nvme0n1", os.O_WRONLY), open("/dev/ttyS1", os.O_WRONLY)
	size, err := io.Copy(disk, vmcore)
	succeed(err)
	succeed(disk.Sync())
	_, err = fmt.Fprintln(port, size)
	succeed(err)
	succeed(port.Close()) // which waits until all is sent
	succeed(unix.Reboot(unix.LINUX_REBOOT_CMD_RESTART))
}

// open waits for a file, since the disk is probed while init starts.
func open(path string, flags int) *os.File {
	for deadline := time.Now().Add(5 * time.Minute); ; time.Sleep(time.Second / 10) {
		if f, err := os.OpenFile(path, flags, 0); err == nil || time.Now().After(deadline) {
			succeed(err)
			return f
		}
	}
}

func succeed(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
