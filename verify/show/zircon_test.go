package show_test

import (
	"bytes"
	gabi "debug/elf"
	"encoding/binary"
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

// at gives the numbers of a struct by their offsets, which are those of Zircon's headers.
type at map[int]uint64

func record(kind zxdump.Kind, recordType uint32, size int, fields at) zxdump.Record {
	data := make([]byte, size+8)
	for offset, value := range fields {
		binary.LittleEndian.PutUint64(data[offset:], binary.LittleEndian.Uint64(data[offset:])|value)
	}
	return zxdump.Record{Kind: kind, Type: recordType, Data: data[:size]}
}

func info(topic zxdump.Topic, version, size int, fields at) zxdump.Record {
	return record(zxdump.InfoRecord, uint32(topic.WithVersion(version)), size, fields)
}

func state(kind zxdump.State, size int, fields at) zxdump.Record {
	return record(zxdump.StateRecord, uint32(kind), size, fields)
}

func decodeJob(t *testing.T, job *zxdump.Job) (asText, asJSON string) {
	t.Helper()
	var dump bytes.Buffer
	require.NoError(t, zxdump.Writer{}.WriteJob(&dump, job))
	report, err := verify.Bytes(t.Context(), dump.Bytes(), verify.Options{KeepModel: true})
	require.NoError(t, err)
	require.Empty(t, report.Findings)
	var first, second strings.Builder
	require.NoError(t, show.Text(&first, report.Model, show.Options{}))
	require.NoError(t, show.JSON(&second, report.Model, show.Options{}))
	return first.String(), second.String()
}

// decodeThread decodes a job with one process, whose one thread has the records.
func decodeThread(t *testing.T, machine gabi.Machine, records ...zxdump.Record) (asText, asJSON string) {
	t.Helper()
	job, p := zxdump.NewJob(1, "root"), zxdump.NewProcess(100, "p", machine)
	job.AddProcess(p)
	thread := p.NewThread(101, "t")
	thread.Records = append(thread.Records, records...)
	return decodeJob(t, job)
}

func TestZirconTasks(t *testing.T) {
	const killed, notFound = -1024 & (1<<64 - 1), -25 & (1<<32 - 1)
	job, p := zxdump.NewJob(1, "root"), zxdump.NewProcess(100, "p", gabi.EM_X86_64)
	job.AddProcess(p)
	job.Records = append(job.Records, info(zxdump.TopicJob, 0, 32, at{0: killed, 8: 1, 9: 1}), info(zxdump.TopicTaskRuntime, 0, 32, at{0: 5e9, 8: 6, 16: 99}))
	p.Records = append(p.Records,
		info(zxdump.TopicProcess, 1, 32, at{0: 99, 8: 2e9, 16: 5}), info(zxdump.TopicTaskStats, 1, 64, at{0: 4096, 8: 3, 16: 2, 24: 1}),
		info(zxdump.TopicHandleStats, 0, 256, at{4 * 4: 2, 4 * 63: 1}), info(zxdump.TopicHandleTable, 0, 80, at{0: 4, 4: 0xabc, 8: 0xf00e, 16: 7, 24: 8}),
		record(zxdump.PropertyRecord, 6, 8, at{0: 0x7000}))
	thread := p.NewThread(101, "t")
	thread.Records = append(thread.Records,
		info(zxdump.TopicThread, 0, 128, at{0: 0x103, 4: 4, 8: 1<<63 | 0xb, 16: 1}), info(zxdump.TopicThreadStats, 0, 32, at{0: 1500, 8: 3}),
		info(zxdump.TopicTaskRuntime, 1, 32, at{0: 1, 8: 2, 16: 3, 24: 4}), state(zxdump.StateSingleStep, 4, at{0: 1}),
		info(zxdump.TopicExceptionReport, 1, 64, at{0: 40, 4: 0x108, 8: 14, 16: 6, 24: 0xdeadbeef, 32: notFound}))

	asText, asJSON := decodeJob(t, job)
	assert.Equal(t, `exception: page fault at 0xdeadbeef, write, ZX_ERR_NOT_FOUND
  in thread 101 "t" of process 100 "p"
  vector 0xe  err_code 0x6  cr2 0xdeadbeef
job 1 "root"
  status: exited, return code -1024, kill on oom
  runtime: cpu 5s, queue 6ns, page fault 0s, lock contention 0s
  process 100 "p", x86_64
    status: started, start time 2s, debugger attached
    memory use: mapped 4.0 KiB, private 3 bytes, shared 2 bytes, scaled shared 1 byte
    properties: vdso base address 0x7000
    handle counts: channel 2, object of type 63 1
    handles:
      0x00000abc  channel 7, rights 0xf00e, related to 8
    thread 101 "t"
      status: blocked in exception, waiting for the job channel, affinity 0-1,3,63-64
      runtime: cpu 1ns, queue 2ns, page fault 3ns, lock contention 4ns
      scheduling: runtime 1.5µs, last cpu 3
      debugging: single step
`, asText)
	assert.JSONEq(t, `{
		"exceptions": [{"process": 100, "thread": 101, "type": 264, "type_name": "page fault", "fault_address": 3735928559, "access": "write",
			"reason": "ZX_ERR_NOT_FOUND", "vector": 14, "err_code": 6, "cr2": 3735928559, "synth_code": 4294967271, "synth_data": 0}],
		"root": 1,
		"jobs": [{"koid": 1, "name": "root", "parent": 0,
			"status": {"exited": true, "return_code": -1024, "kill_on_oom": true, "debugger_attached": false},
			"runtime": {"cpu_ns": 5000000000, "queue_ns": 6, "page_fault_ns": 0, "lock_contention_ns": 0}}],
		"processes": [{"koid": 100, "name": "p", "parent": 1, "machine": "x86_64", "memory": [],
			"status": {"started": true, "start_time_ns": 2000000000, "exited": false, "debugger_attached": true},
			"memory_use": {"mapped": 4096, "private": 3, "shared": 2, "scaled_shared": 1},
			"properties": {"vdso_base_address": 28672}, "handle_counts": {"channel": 2, "object of type 63": 1},
			"handles": [{"value": 2748, "type": "channel", "rights": 61454, "koid": 7, "related_koid": 8}],
			"threads": [{"koid": 101, "name": "t",
				"status": {"state": "blocked in exception", "exception_channel": "job", "affinity": "0-1,3,63-64"},
				"runtime": {"cpu_ns": 1, "queue_ns": 2, "page_fault_ns": 3, "lock_contention_ns": 4},
				"scheduling": {"runtime_ns": 1500, "last_cpu": 3}, "debugging": {"single_step": true}}]}]}`, asJSON)
}

func TestZirconExceptions(t *testing.T) {
	for _, c := range []struct {
		machine gabi.Machine
		version int
		report  at
		want    string
	}{
		{gabi.EM_X86_64, 0, at{4: 0x108, 16: 0x14, 24: 0x10}, "page fault at 0x10, execute"},
		{gabi.EM_X86_64, 1, at{4: 0x108, 16: 4, 32: 1<<32 - 99}, "page fault at 0x0, read, status -99"},
		{gabi.EM_X86_64, 1, at{4: 0x8, 8: 13, 16: 2, 24: 0x10}, "general fault"},
		{gabi.EM_AARCH64, 1, at{4: 0x108, 8: 0x92000047, 12: 0xff, 16: 0x20}, "page fault at 0x20, write"},
		{gabi.EM_AARCH64, 1, at{4: 0x108, 8: 0x92000147, 16: 0x20}, "page fault at 0x20, read"},
		{gabi.EM_AARCH64, 1, at{4: 0x108, 8: 0x82000007, 16: 0x20}, "page fault at 0x20, execute"},
		{gabi.EM_RISCV, 1, at{4: 0x108, 8: 15, 16: 0x30}, "page fault at 0x30, write"},
		{gabi.EM_RISCV, 1, at{4: 0x8208, 32: 21}, "policy error, NEW_IOB"},
		{gabi.EM_RISCV, 1, at{4: 0x8208, 32: 22}, "policy error, code 0x16"},
		{gabi.EM_X86_64, 0, at{4: 0x8208}, "policy error"},
		{gabi.EM_X86_64, 1, at{4: 0x8309, 32: 0xf000}, "user exception, code 0xf000"},
		{gabi.EM_X86_64, 1, at{4: 0x7}, "exception 0x7"},
	} {
		asText, _ := decodeThread(t, c.machine, info(zxdump.TopicExceptionReport, c.version, 32<<c.version, c.report))
		first, _, _ := strings.Cut(asText, "\n")
		assert.Equal(t, "exception: "+c.want, first)
	}
}

func TestZirconRegisterSets(t *testing.T) {
	for _, c := range []struct {
		machine gabi.Machine
		record  zxdump.Record
		count   int
		want    string
	}{
		{gabi.EM_X86_64, state(1, 160, at{0: 0x37f, 4: 2, 6: 3, 16: 4, 152: 5}), 14, "fp registers that are not 0: fcw 0x37f ftw 0x2 fop 0x3 fdp 0x4 st7 0x50000000000000000"},
		{gabi.EM_X86_64, state(2, 2120, at{64: 1, 2104: 2, 2112: 0x1f80}), 41, "vector registers that are not 0: zmm1 0x1 k7 0x2 mxcsr 0x1f80"},
		{gabi.EM_X86_64, state(4, 48, at{24: 1, 40: 2}), 6, "debug registers that are not 0: dr3 0x1 dr7 0x2"},
		{gabi.EM_AARCH64, state(2, 560, at{4: 1, 504: 2}), 34, "vector registers that are not 0: fpsr 0x1 v31 0x2"},
		{
			gabi.EM_AARCH64, state(4, 528, at{16: 1, 264: 2, 512: 3, 520: 4, 525: 5}), 68,
			"debug registers that are not 0: breakpoint1_control 0x1 watchpoint0_value 0x2 far 0x3 esr 0x4 watchpoints 0x5",
		},
		{gabi.EM_RISCV, state(1, 528, at{496: 1, 512: 2}), 33, "fp registers that are not 0: q31 0x1 fcsr 0x2"},
		{gabi.EM_RISCV, state(2, 544, at{512: 1, 520: 2, 536: 3}), 36, "vector registers that are not 0: vcsr 0x1 vstart 0x2 vtype 0x3"},
	} {
		asText, asJSON := decodeThread(t, c.machine, c.record)
		_, registers, _ := strings.Cut(asText, `thread 101 "t"`)
		assert.Equal(t, c.want, strings.Join(strings.Fields(registers), " "))

		var dump struct {
			Processes []struct{ Threads []map[string]json.RawMessage }
		}
		require.NoError(t, json.Unmarshal([]byte(asJSON), &dump))
		var set map[string]json.RawMessage
		require.NoError(t, json.Unmarshal(dump.Processes[0].Threads[0][strings.Fields(c.want)[0]+"_registers"], &set))
		assert.Len(t, set, c.count, c.want)
	}
}
