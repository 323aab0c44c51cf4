// Package paniclogcases holds the conformance cases of XNU's panic buffers and
// extensible paniclogs.
package paniclogcases

import (
	"bytes"
	"hash/crc32"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/corpus/internal/kcdatacases"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Add adds the cases to the suite.
func Add(s *cases.Suite) {
	extLogs(s)
	brokenExtLogs(s)
	bareCutOffs(s)
	headers(s)
	checksums(s)
	sections(s)
	stackshots(s)
	extInBuffers(s)
	bufferCutOffs(s)
	corefileCopies(s)
	failedSteps(s)
}

var (
	storage = paniclog.UUID{0x51, 0x0a, 0x6e, 0x00, 0x11, 0x22, 0x43, 0x33, 0x84, 0x44, 1, 2, 3, 4, 5, 6}
	network = paniclog.UUID{0x0e, 0x70, 0x0c, 0x00, 0xaa, 0xbb, 0x4c, 0xcc, 0x9d, 0xdd, 6, 5, 4, 3, 2, 1}
)

func entry(id, data string) paniclog.Entry {
	return paniclog.Entry{UUID: storage, DataID: id, Data: []byte(data)}
}

// sized returns an entry with so many bytes of data.
func sized(id string, size int) paniclog.Entry {
	return paniclog.Entry{UUID: storage, DataID: id, Data: bytes.Repeat([]byte{0xa5}, size)}
}

func flagged(e paniclog.Entry, flags paniclog.EntryFlags) paniclog.Entry {
	e.Flags = flags
	return e
}

func ext(version paniclog.ExtVersion, entries ...paniclog.Entry) []byte {
	return (&paniclog.ExtLog{Version: version, Count: uint32(len(entries)), Entries: entries}).Encode()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err) // nothing here depends on an input
	}
	return value
}

// registry returns one whose log has the entries in the given order.
func registry(entries ...paniclog.Entry) *paniclog.Registry {
	r := new(paniclog.Registry)
	for i := range entries {
		e := entries[len(entries)-1-i]
		must(0, must(r.NewHandle(e.UUID, e.DataID, len(e.Data), e.Flags)).Insert(e.Data))
	}
	return r
}

const (
	smallSize = 2048
	panicText = "panic(cpu 2 caller 0xfffffe0012345678): watchdog timeout\nPanicked task 0xfffffe1000: pid 0: kernel_task\n"
	otherText = "\n** Stackshot Succeeded **\n"
)

// The flags of the two headers that the cases use.
const (
	embeddedStackshot, embeddedNested, embeddedCompressed = 0x2, 0x40, 0x800
	macOSNested, macOSStackshot                           = 0x1, 0x4
	embeddedIncomplete                                    = 0x10
	incoherent                                            = 0x8000
)

func embedded(version uint32) paniclog.Panic {
	return paniclog.Panic{Version: version, Size: smallSize, Flags: embeddedStackshot, Log: panicText, OtherLog: otherText, Stackshot: kcdatacases.Stackshot()}
}

func macOS(version uint32) paniclog.Panic {
	p := embedded(version)
	p.Platform, p.Flags = paniclog.MacOS, macOSStackshot
	return p
}

func layOut(p paniclog.Panic, entries ...paniclog.Entry) *paniclog.Buffer {
	return must(registry(entries...).Buffer(p))
}

// edit returns a buffer that was changed before it was sealed.
func edit(p paniclog.Panic, change func(b *paniclog.Buffer)) []byte {
	b := layOut(p)
	change(b)
	b.Seal()
	return b.Encode()
}

func set32(data []byte, offset int64, value uint32) []byte {
	return cases.Set(data, parse.LittleEndian, rule.Span{Offset: offset, Length: 4}, uint64(value))
}

const crcOffset = 4

// sealedOver returns data with the CRC of another range of bytes.
func sealedOver(data, covered []byte) []byte {
	return set32(data, crcOffset, crc32.ChecksumIEEE(covered[paniclog.CRCStart:]))
}
