package fuzz

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify"
)

// FuzzTasks takes a job archive or a Zircon core, and gives it to the checker and to the
// task reader, which reads its memory too.
func FuzzTasks(data []byte) int { return lotOf(data).tasks(data) }

func (l lot) tasks(data []byte) int {
	opts := verify.Options{}
	if ar.Detect(data) {
		opts.Format = verify.JobArchive
	}
	report := l.check(data, opts)
	if !l.draws(often) {
		return interest(report.Format != "")
	}
	var seen []byte
	var tasks int
	var err error
	proportionate(data, func(context.Context) { seen, tasks, err = readTasks(bytes.NewReader(data)) })
	if l.draws(seldom) {
		piped, _, _ := readTasks(packtest.Pipe(data))
		demand(bytes.Equal(seen, piped), "a file gives\n%s\nbut a pipe\n%s", seen, piped)
	}

	refusal, refused := errors.AsType[*parse.Error](err)
	demand(err == nil || refused || errors.Is(err, zxdump.ErrNoTask) || errors.Is(err, zxdump.ErrDuplicate), "an error of no known kind: %v", err)
	if ar.Detect(data) && report.Valid() && len(report.Findings) == 0 && (!refused || refusal.Rule.Area() != "limit") {
		demand(err == nil, "the checker finds nothing, but the reader says: %v", err)
	}
	return interest(tasks > 0)
}

// taskDumps seeds a target with the job archives and with Zircon's cores.
func taskDumps() [][]byte {
	return append(files(corpus.JobArchive)(), slices.DeleteFunc(files(corpus.Core)(), func(seed []byte) bool { return !bytes.Contains(seed, []byte("Zircon")) })...)
}

// readTasks inserts a dump, uses all that the holder offers, and returns what it saw.
func readTasks(r io.Reader) (seen []byte, tasks int, err error) {
	holder := zxdump.Holder{Limits: limits()}
	defer holder.Close()
	var inserted []*zxdump.Process
	err = holder.Insert(r, zxdump.InsertOptions{Visit: func(p *zxdump.Process) error {
		inserted = append(inserted, p)
		probeMemory(p)
		return nil
	}})
	found := map[zxdump.Task]bool{}
	for depth, task := range holder.Root().All() {
		demand(!found[task], "task %d is in the tree twice", task.KOID())
		found[task] = true
		seen = fmt.Appendln(seen, depth, task.KOID(), task.Name())
		switch task := task.(type) {
		case *zxdump.Process:
			regions, _ := task.Maps()
			vmos, _ := task.VMOs()
			seen = fmt.Appendln(seen, task.Segments, regions, vmos)
		case *zxdump.Thread:
			if registers, ok := task.Registers(); ok {
				seen = fmt.Appendln(seen, registers.ProgramCounter(), registers.StackPointer())
			}
		}
	}
	for _, p := range inserted {
		demand(found[p], "process %d is not in the tree", p.KOID())
	}
	if len(inserted) > 0 {
		probeMemory(inserted[0])
	}
	return seen, len(found) - 1, err
}

// probeMemory reads across the edges of the first few segments.
func probeMemory(p *zxdump.Process) {
	var buffer [16]byte
	for _, s := range p.Segments[:min(len(p.Segments), 4)] {
		for _, addr := range []uint64{s.Addr, s.Addr + s.Dumped - 8, s.Addr + s.Size - 8} {
			n, err := p.Memory().ReadAt(buffer[:], int64(addr))
			demand((n == len(buffer)) == (err == nil), "%d bytes at %#x with the error %v", n, addr, err)
		}
	}
}
