// Kernelcrash crashes a Linux kernel under qemu, and keeps the /proc/vmcore that the
// rescue kernel finds. Run it through "ci/trial kernel-crash".
//
//	kernelcrash KERNEL INIT VMCORE
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"

	"github.com/dumpcheck/dumpcheck/ci/internal/guest"
)

// The guest's memory, and the part of it that is set aside for the rescue kernel, in MiB.
const memory, reserved = 448, 192

func main() {
	log.SetFlags(0)
	if len(os.Args) != 4 {
		log.Fatal("usage: kernelcrash KERNEL INIT VMCORE")
	}
	if err := crash(os.Args[1], os.Args[2], os.Args[3]); err != nil {
		log.Fatal("kernelcrash: ", err)
	}
}

func crash(kernelPath, initPath, vmcore string) error {
	kernel, err := os.ReadFile(kernelPath)
	if err != nil {
		return err
	}
	program, err := os.ReadFile(initPath)
	if err != nil {
		return err
	}
	if err := os.WriteFile(vmcore, nil, 0o600); err != nil {
		return err
	}
	if err := os.Truncate(vmcore, memory<<20); err != nil {
		return err
	}
	start := guest.File{Name: "init", Data: program}
	answer, console, err := guest.Machine{
		Image: kernelPath, Memory: memory, Params: fmt.Sprintf("crashkernel=%dM", reserved),
		QEMU: []string{"-smp", "2", "-drive", "if=none,id=disk,format=raw,cache=unsafe,file=" + vmcore, "-device", "nvme,serial=vmcore,drive=disk"},
	}.Run(context.Background(), []guest.File{start, {Name: "kernel", Data: kernel}, {Name: "rescue", Data: guest.Initramfs([]guest.File{start})}})
	if err != nil {
		return err
	}
	size, err := strconv.ParseInt(strings.TrimSpace(string(answer)), 10, 64)
	if err != nil {
		return fmt.Errorf("the rescue kernel saved no dump:\n%s", console)
	}
	return os.Truncate(vmcore, size)
}
