package core_test

import (
	"bytes"
	gabi "debug/elf"
	"errors"
	"fmt"
	"io"
	"log"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

func draft(memory int) core.Draft {
	notes := core.EncodeNotes(parse.LittleEndian, core.NewNote("NetBSD-CORE", 1, make([]byte, 160)))
	return core.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Machine: gabi.EM_X86_64, Segments: []core.DraftSegment{
		{Prog: elf.Prog{Type: gabi.PT_NOTE}, Data: notes},
		{Prog: elf.Prog{Type: gabi.PT_LOAD, Vaddr: 0x400000, Memsz: 1 << 30}, Data: bytes.Repeat([]byte{1}, memory)},
	}}
}

func ExampleParse() {
	data := draft(4096).Encode()
	file, err := core.Parse(bytes.NewReader(data[:len(data)-1000]), parse.Limits{})
	if file == nil {
		log.Fatal(err)
	}
	for _, load := range file.Loads() {
		fmt.Printf("%s: %#x lacks %d bytes\n", file.Producer(), load.Vaddr, file.Missing(load))
	}
	// Output: netbsd: 0x400000 lacks 1000 bytes
}

func TestOnlyATableThatComesLastIsKept(t *testing.T) {
	noSpill := parse.Limits{Spill: 1}
	for name, change := range map[string]func(*core.Draft){
		"notes last":  func(d *core.Draft) { d.NotesLast = true },
		"count last":  func(d *core.Draft) { d.Count = core.CountLast },
		"count first": func(d *core.Draft) { d.Count, d.NotesLast = core.CountBeforeTable, true },
	} {
		d := draft(5 << 20)
		change(&d)
		file, err := core.Parse(packtest.Pipe(d.Encode()), noSpill)
		require.NoError(t, err, name)
		assert.Len(t, file.Notes, 1, name)
	}

	d := draft(5 << 20)
	d.TableLast = true
	_, err := core.Parse(packtest.Pipe(d.Encode()), noSpill)
	require.ErrorContains(t, err, "limit.spill")
	file, err := core.Parse(packtest.Pipe(d.Encode()), parse.Limits{})
	require.NoError(t, err)
	assert.Len(t, file.Notes, 1)
}

func TestMemoryOfAFileIsNotRead(t *testing.T) {
	total := 0
	f := mishap.Disk{Reader: bytes.NewReader(draft(5 << 20).Encode()), Before: func(_ int64, size int) error { total += size; return nil }}
	file, err := core.Parse(f, parse.Limits{})
	require.NoError(t, err)
	assert.Equal(t, f.Size(), file.Size)
	assert.Less(t, total, 64<<10)
}

func TestFailedReadIsNoRefusal(t *testing.T) {
	d, failure := draft(100), errors.New("the disk is gone")
	d.Count = core.CountLast
	data := d.Encode()
	for size := range len(data) + 1 {
		_, err := core.Parse(io.MultiReader(bytes.NewReader(data[:size]), iotest.ErrReader(failure)), parse.Limits{})
		require.ErrorIs(t, err, failure, "after %d bytes", size)
	}
}

func TestSamplesReadAsInDebugELF(t *testing.T) {
	for _, name := range samples.Names(t, "core/*.gz") {
		data := samples.Read(t, name)
		file, _ := core.Parse(bytes.NewReader(data), parse.Limits{}) // one is cut
		peer, err := gabi.NewFile(bytes.NewReader(data))
		if file.Producer() == core.Createdump && err != nil {
			continue // it refuses a low number of sections in section 0
		}
		require.NoError(t, err, name)
		require.Len(t, file.Segments, len(peer.Progs), name)
		for i, p := range file.Segments {
			assert.Equal(t, peer.Progs[i].ProgHeader, gabi.ProgHeader{
				Type: p.Type, Flags: p.Flags, Off: p.Offset, Vaddr: p.Vaddr, Paddr: p.Paddr, Filesz: p.Filesz, Memsz: p.Memsz, Align: p.Align,
			}, name)
			if p.Type == gabi.PT_NOTE {
				assert.True(t, bytes.Equal(data[p.Offset:][:p.Filesz], core.EncodeNotes(file.Order, file.Notes...)), "the notes of %s", name)
			}
		}
	}
}

func TestProducersOfSamples(t *testing.T) {
	for name, want := range map[string]core.Producer{
		"pystack-segfault": core.Linux, "lldb-linux-arm": core.LinuxLike, "lldb-gcore-linux-x86_64": core.GDB, "lldb-linux-ppc64le": core.GDB,
		"symstore-triagedump": core.Createdump, "lldb-netbsd-amd64": core.NetBSD, "elfutils-testfile62": core.Kdump,
	} {
		file, _ := core.Parse(bytes.NewReader(samples.Read(t, "core/"+name+".core.gz")), parse.Limits{}) // one is cut
		assert.Equal(t, want, file.Producer(), name)
	}
}
