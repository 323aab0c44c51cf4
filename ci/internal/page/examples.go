package main

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/layout/kctypes"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

// An example is a file that the page offers, and the kernel to check it for.
type example struct {
	Title  string `json:"title"`
	Name   string `json:"name"`
	Kernel string `json:"kernel"`
	Data   []byte `json:"data"`
}

func (c checkout) examples() ([]example, error) {
	core, coreErr := os.ReadFile(filepath.Join(string(c), "golden/files/cut.core"))
	object, objectErr := os.ReadFile(filepath.Join(string(c), "ci/internal/page/examples/filter.bpf.o"))
	shot, err := stackshot().Compress().Buffer()
	if err = errors.Join(coreErr, objectErr, err); err != nil {
		return nil, err
	}
	return []example{
		{"a cut core", "cut.core", "", core},
		{"a BPF object that Linux 6.1 refuses", "filter.bpf.o", "6.1", object},
		{"a stackshot", "stackshot.kcdata", "", shot.Encode()},
	}, nil
}

// stackshot makes one up, of three processes.
func stackshot() *kcdata.Builder {
	const task, thread, taskSnapshot, threadSnapshot, userReturns kcdata.Type = 0x903, 0x904, 0x905, 0x906, 0x916
	b := kcdata.NewBuilder(kcdata.Stackshot).Uint64("stackshot_in_flags", 0)
	for i, name := range []string{"launchd", "logd", "watchdogd"} {
		pid := uint64(1 + 47*i)
		b.Open(task, pid).Item(taskSnapshot, record(taskSnapshot, name, map[string]uint64{"ts_unique_pid": pid, "ts_pid": pid, "ts_task_size": 12 << 20}))
		for k := range uint64(i + 1) {
			id, frames := 100*pid+k, cursor.Builder{}
			for depth := range 3 + k {
				frames.U64(0x1_8000_4000 + 0x1a4*(pid+depth))
			}
			b.Open(thread, id).Item(threadSnapshot, record(threadSnapshot, "", map[string]uint64{"ths_thread_id": id, "ths_state": 1, "ths_base_priority": 31})).
				Array(userReturns, uint32(3+k), frames.Data).Close()
		}
		b.Close()
	}
	return b.Uint64("stackshot_out_flags", 0)
}

// record returns a struct that has the numbers, the name in its array, and zeros.
func record(t kcdata.Type, name string, numbers map[string]uint64) []byte {
	var b cursor.Builder
	for _, f := range kctypes.Lookup(t).Fields() {
		if size := uint64(f.End() - f.Offset); f.IsArray {
			b.Fixed(name, size)
		} else {
			b.Uint(size, numbers[f.Name])
		}
	}
	return b.Data
}
