package zxcheck_test

import (
	"bytes"
	gabi "debug/elf"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify/zxcheck"
)

const page = 0x1000

func newProcess(koid zxdump.KOID) *zxdump.Process {
	p := zxdump.NewProcess(koid, "process", gabi.EM_X86_64)
	p.Segments = []zxdump.Segment{{Addr: page, Size: page}}
	return p
}

// withWarning gives a process a topic that is not known.
func withWarning(p *zxdump.Process) *zxdump.Process {
	p.Set(zxdump.Record{Type: 99, Data: []byte{1}})
	return p
}

func coreOf(t *testing.T, p *zxdump.Process) []byte {
	t.Helper()
	var out bytes.Buffer
	require.NoError(t, zxdump.Writer{ReadMemory: func(*zxdump.Process, uint64, []byte) error { return nil }}.WriteProcess(&out, p))
	return out.Bytes()
}

// jobOf returns the archive of a job that lists the process 10, with any members.
func jobOf(t *testing.T, koid zxdump.KOID, members ...ar.Entry) []byte {
	t.Helper()
	job := zxdump.NewJob(koid, "job")
	job.AddProcess(newProcess(10))
	var stub []ar.Entry
	for i, name := range []string{"ZirconJobInfo.2", "ZirconJobProperty.3", "ZirconJobInfo.9"} {
		stub = append(stub, ar.Entry{Name: name, Long: true, Data: job.Records[i].Data})
	}
	return ar.Zircon.Encode(append(stub, members...)...)
}

func member(name string, data []byte) ar.Entry { return ar.Entry{Name: name, Data: data} }

func cut(data []byte, n int) []byte { return slices.Clip(data[:len(data)-n]) }

func rules(found []rule.Finding) string {
	var ids []string
	for _, f := range found {
		ids = append(ids, string(f.Rule))
	}
	return strings.Join(ids, " ")
}

// A defect must neither hide another, nor give rise to findings that are only its echo.
func TestTwoDefectsInAnArchive(t *testing.T) {
	sound, warned := coreOf(t, newProcess(10)), coreOf(t, withWarning(newProcess(10)))
	odd, twice := withWarning(newProcess(10)), newProcess(10)
	odd.Segments[0].Dumped = 1
	twice.NewThread(11, "thread")
	twice.NewThread(11, "thread")
	mistyped := newProcess(10)
	mistyped.SetHandleBasic(zxdump.HandleBasic{KOID: 1, Type: zxdump.JobObject})
	linux := core.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Machine: gabi.EM_X86_64, Segments: []core.DraftSegment{{
		Prog: elf.Prog{Type: gabi.PT_NOTE}, Data: core.EncodeNotes(parse.LittleEndian, core.NewNote("CORE", gabi.NT_PRSTATUS, make([]byte, 336))),
	}}}.Encode()
	header, junk := ar.Zircon.AppendHeader(nil, "next", 0, 0), bytes.Repeat([]byte("junk"), ar.HeaderSize/4)
	cutChild := member("core.2.a", cut(jobOf(t, 2), 2))
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"a bad header after a warning": {append(jobOf(t, 1, member("core.10", warned)), junk...), "zircon.unknown-record archive.member-header"},
		"a lost pad after a warning":   {append(cut(jobOf(t, 1, member("core.10", coreOf(t, odd))), 1), header...), "zircon.unknown-record archive.unpadded-member"},
		"a cut after a cut child":      {append(ar.Zircon.Encode(cutChild), header[1:]...), "archive.truncated archive.truncated"}, //nolint:dupword // two findings
		"a wrong name on a bad core":   {jobOf(t, 1, member("core.20", coreOf(t, twice))), "zircon.repeated-thread archive.member-name"},
		"a core with its job's handle": {jobOf(t, 1, member("core.10", coreOf(t, mistyped))), "zircon.handle"},
		"a Linux core after a cut one": {jobOf(t, 1, member("core.10", sound[:100]), member("linux", linux)), "core.truncated archive.unknown-member"},
		"a packing hides the process":  {jobOf(t, 1, member("packed", cut(packtest.LZ4(sound), 30))), "input.damaged-compression"},
		"a warning hides no process": {
			ar.Zircon.Encode(member("core.1.a", jobOf(t, 1)), member("packed", packtest.LZ4(coreOf(t, withWarning(newProcess(20)))))),
			"zircon.unknown-record zircon.absent-task",
		},
		"a damaged packing of no dump": {jobOf(t, 1, member("core.10", sound), member("log", cut(packtest.LZ4(make([]byte, 100)), 1))), "archive.unknown-member"},
		"other names after a core":     {append(ar.Zircon.Encode(member("a", sound)), ar.GNU.Encode(ar.Entry{Name: "b", Long: true})[len(ar.Magic):]...), "archive.unknown-member"},
	} {
		t.Run(name, func(t *testing.T) { assert.Equal(t, c.want, rules(check(t, c.data, parse.Limits{}))) })
	}
}

func TestTwoDefectsInACore(t *testing.T) {
	unmapped := newProcess(10)
	unmapped.Segments[0].Dumped = page
	unmapped.SetMaps([]zxdump.Region{{Type: zxdump.VMAR}})
	unmapped.NewThread(11, "thread")
	withMemory := coreOf(t, unmapped)
	unmapped.Segments[0].Dumped = 0

	swapped := newProcess(10)
	slices.Reverse(swapped.Records)
	allocated := coreOf(t, swapped)
	const vaddr, memsz = 64 + 16, 64 + 40
	allocated[vaddr], allocated[memsz] = 4, 4

	threaded := newProcess(10)
	threaded.NewThread(11, "thread")
	renamed := bytes.Replace(coreOf(t, threaded), []byte("ZirconProcessInfo\x00\x00\x00\x0b"), []byte("ZirconFuturisticX\x00\x00\x00\x0b"), 1)
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"wrong maps and cut memory":     {cut(withMemory, 1), "core.truncated zircon.maps-mismatch"},
		"wrong maps and cut notes":      {cut(coreOf(t, unmapped), 1), "core.truncated"},
		"an unknown note":               {renamed, "zircon.unknown-note"},
		"an unknown note and cut notes": {cut(renamed, 1), "core.truncated"},
		"allocated notes out of order":  {allocated, "core.unclaimed-bytes zircon.note-segment zircon.note-order"},
	} {
		t.Run(name, func(t *testing.T) {
			_, found, err := zxcheck.Core(bytes.NewReader(c.data), parse.Limits{})
			require.NoError(t, err)
			assert.Equal(t, c.want, rules(found))
		})
	}
}

func TestAPackedChildIsNotTooLargeForItsMember(t *testing.T) {
	found := check(t, ar.Zircon.Encode(member("core.2.a", packtest.LZ4(cut(jobOf(t, 2), 2)))), parse.Limits{})
	require.Equal(t, "archive.truncated", rules(found))
	assert.NotContains(t, found[0].Hint, "--remarks-recursive")
}

func TestEachFailedReadIsTheError(t *testing.T) {
	p := withWarning(newProcess(10))
	p.Segments[0].Dumped = page
	lone := coreOf(t, p)
	for name, c := range map[string]struct {
		data []byte
		run  func(io.Reader) error
	}{
		"core": {lone, func(r io.Reader) error {
			_, found, err := zxcheck.Core(r, parse.Limits{})
			assert.Equal(t, err == nil, len(found) > 0)
			return err
		}},
		"archive": {jobOf(t, 1, member("text", make([]byte, 2000)), member("core.10", lone), member("ZirconJobInfo.99", make([]byte, 2000))), func(r io.Reader) error {
			_, err := zxcheck.Archive(t.Context(), r, parse.Limits{}, nil)
			return err
		}},
	} {
		t.Run(name, func(t *testing.T) {
			require.NoError(t, c.run(bytes.NewReader(c.data)))
			mishap.FailedReads(t, c.data, c.run)
		})
	}
}
