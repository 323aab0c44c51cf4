// Package kcdatacases holds the conformance cases of XNU's kcdata.
package kcdatacases

import (
	"bytes"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Add adds the cases to the suite.
func Add(s *cases.Suite) {
	kinds(s)
	markers(s)
	sizes(s)
	flagStyles(s)
	structs(s)
	described(s)
	arrays(s)
	oldArrays(s)
	containers(s)
	definitions(s)
	nesting(s)
	compression(s)
	prefixes(s)
}

// Types of items and containers, from XNU's kcdata.h.
const (
	loadInfo32      kcdata.Type = 0x30
	loadInfo64      kcdata.Type = 0x31
	absoluteTime    kcdata.Type = 0x33
	pid             kcdata.Type = 0x36
	procName        kcdata.Type = 0x37
	crashedThread   kcdata.Type = 0x81a
	task            kcdata.Type = 0x903
	thread          kcdata.Type = 0x904
	taskSnapshot    kcdata.Type = 0x905
	threadSnapshot  kcdata.Type = 0x906
	donatingPIDs    kcdata.Type = 0x907
	sharedCache     kcdata.Type = 0x908
	threadName      kcdata.Type = 0x909
	kernelFrames32  kcdata.Type = 0x90a
	userFrames64    kcdata.Type = 0x90d
	userReturns64   kcdata.Type = 0x916
	waitInfo        kcdata.Type = 0x91d
	portLabel       kcdata.Type = 0x934
	threadDelta     kcdata.Type = 0x941
	exitReason      kcdata.Type = 0x1001
	exitDescription kcdata.Type = 0x1002
	testConfig      kcdata.Type = 0x1040
	unknown         kcdata.Type = 0x7777
)

func stackshot() *kcdata.Builder { return kcdata.NewBuilder(kcdata.Stackshot) }
func corpse() *kcdata.Builder    { return kcdata.NewBuilder(kcdata.CrashInfo) }

func reason() *kcdata.Builder {
	return kcdata.NewBuilder(kcdata.ExitReason).Item(exitReason, fill(20)).Item(exitDescription, cString("killed by the watchdog"))
}

// oneTask returns a stackshot of one task with one thread.
func oneTask() *kcdata.Builder {
	return stackshot().Uint32("stackshot_in_pid", 1).
		Open(task, 1).Item(taskSnapshot, append(fill(88), fixed("launchd", 32)...)).
		Open(thread, 101).Item(threadSnapshot, fill(128)).Array(userReturns64, 3, fill(24)).Close().
		Close().Uint64("stackshot_out_flags", 0)
}

func encode(b *kcdata.Builder) []byte {
	buffer, err := b.Buffer()
	if err != nil {
		panic(err) // nothing here depends on an input
	}
	return buffer.Encode()
}

// raw returns a stackshot of one item, taken as it is.
func raw(t kcdata.Type, flags uint64, payload []byte) []byte {
	return encode(stackshot().Raw(t, flags, payload))
}

// fill returns the bytes 1, 2, 3 and so on, so that a misplaced field shows in a decoding.
func fill(n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(i%255 + 1)
	}
	return data
}

func zeros(n int) []byte      { return bytes.Repeat([]byte{0}, n) }
func cString(s string) []byte { return append([]byte(s), 0) }

func fixed(s string, width uint64) []byte {
	var b cursor.Builder
	b.Fixed(s, width)
	return b.Data
}

// firstItem is the offset of the header after BEGIN.
const firstItem = kcdata.HeaderSize

func last(data []byte) int64 { return int64(len(data) - kcdata.HeaderSize) }

func set(data []byte, offset, width int64, value uint64) []byte {
	return cases.Set(data, parse.LittleEndian, rule.Span{Offset: offset, Length: width}, value)
}

// These change a field of the header at an offset.
func setType(data []byte, at int64, t kcdata.Type) []byte { return set(data, at, 4, uint64(t)) }
func setSize(data []byte, at int64, size uint64) []byte   { return set(data, at+4, 4, size) }
func setFlags(data []byte, at int64, flags uint64) []byte { return set(data, at+8, 8, flags) }
