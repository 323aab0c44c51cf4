package zxdump_test

import (
	"bytes"
	gabi "debug/elf"
	"errors"
	"fmt"
	"log"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

func Example() {
	process := zxdump.NewProcess(1000, "crasher", gabi.EM_X86_64)
	process.NewThread(1001, "main").SetRegisters(&zxdump.X86Registers{RSP: 0x7000})
	process.Segments = []zxdump.Segment{
		{Addr: 0x1000, Size: 0x1000, Flags: gabi.PF_R | gabi.PF_X, Dumped: 0x1000},
		{Addr: 0x7000, Size: 0x1000, Flags: gabi.PF_R | gabi.PF_W, Dumped: 0x1000},
	}
	job := zxdump.NewJob(1, "root")
	job.AddProcess(process)

	var archive bytes.Buffer
	writer := zxdump.Writer{
		ReadMemory: func(_ *zxdump.Process, _ uint64, out []byte) error {
			copy(out, "stack")
			return nil
		},
		Prune: func(_ *zxdump.Process, s zxdump.Segment) uint64 {
			if s.Flags&gabi.PF_W == 0 {
				return 0
			}
			return s.Dumped
		},
	}
	if err := writer.WriteJob(&archive, job); err != nil {
		log.Fatal(err)
	}

	var holder zxdump.Holder
	defer holder.Close()
	if err := holder.Insert(bytes.NewReader(archive.Bytes()), zxdump.InsertOptions{}); err != nil {
		fmt.Println(err)
	}
	for depth, task := range holder.Root().All() {
		fmt.Printf("%s%d %s\n", strings.Repeat("  ", depth), task.KOID(), task.Name())
	}
	process = holder.Find(1000).(*zxdump.Process)
	registers, _ := process.Child(1001).Registers()
	word := make([]byte, 5)
	_, err := process.Memory().ReadAt(word, int64(registers.StackPointer()))
	fmt.Println(string(word), err)
	_, err = process.Memory().ReadAt(word, 0x1000)
	fmt.Println(errors.Is(err, zxdump.ErrLeftOut))
	// Output:
	// 1 root
	//   1000 crasher
	//     1001 main
	// stack <nil>
	// true
}

func ExampleThread_Exception() {
	crasher := zxdump.NewProcess(1000, "crasher", gabi.EM_AARCH64)
	crasher.NewThread(1001, "idle")
	crasher.NewThread(1002, "worker").SetException(zxdump.Exception{Type: zxdump.PageFault, Address: 0xdeadbeef})
	var dump bytes.Buffer
	if err := (zxdump.Writer{}).WriteProcess(&dump, crasher); err != nil {
		log.Fatal(err)
	}

	var holder zxdump.Holder
	if err := holder.Insert(&dump, zxdump.InsertOptions{NoMemory: true}); err != nil {
		log.Fatal(err)
	}
	for _, thread := range holder.Root().Processes[0].Threads {
		if e, ok := thread.Exception(); ok {
			fmt.Printf("%s: %s at %#x\n", thread.Name(), e.Type, e.Address)
		}
	}
	// Output: worker: page fault at 0xdeadbeef
}
