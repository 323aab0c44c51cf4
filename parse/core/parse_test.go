package core_test

import (
	"bytes"
	gabi "debug/elf"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// some is 64 bytes of memory.
var some = bytes.Repeat([]byte("0123456789abcdef"), 4)

func auxv(tag, value uint64) core.Note {
	return core.NewNote(corenote.Owner, corenote.Auxv, words(tag, value, 0, 0))
}

// read parses a core, and demands that a pipe gives what a file gives.
func read(t *testing.T, data []byte) (*core.File, error) {
	t.Helper()
	file, err := core.Parse(bytes.NewReader(data), parse.Limits{})
	piped, pipedErr := core.Parse(packtest.Pipe(data), parse.Limits{})
	require.Equal(t, err, pipedErr)
	require.Equal(t, file, piped)
	return file, err
}

func readSound(t *testing.T, data []byte) *core.File {
	t.Helper()
	file, err := read(t, data)
	require.NoError(t, err)
	return file
}

func headerOf(data []byte) elf.Header {
	h, _ := elf.ParseHeader(data) // all start from a sound one
	return h
}

func overwrite(data []byte, offset uint64, with []byte) []byte {
	data = slices.Clone(data)
	copy(data[offset:], with)
	return data
}

func withHeader(data []byte, change func(*elf.Header)) []byte {
	h := headerOf(data)
	change(&h)
	return overwrite(data, 0, h.Encode())
}

func withProg(data []byte, index uint64, change func(*elf.Prog)) []byte {
	at := headerOf(data).Phoff + index*wide.ProgSize()
	p := wide.ParseProgs(nil, 0, data[at:][:wide.ProgSize()])[0]
	change(&p)
	return overwrite(data, at, wide.AppendProg(nil, p))
}

// withSections appends a table of two sections, whose number is in the first.
func withSections(data []byte) []byte {
	table := wide.AppendSection(wide.AppendSection(nil, elf.Section{Size: 2}), elf.Section{})
	return withHeader(slices.Concat(data, table), func(h *elf.Header) { h.Shoff, h.Shentsize = uint64(len(data)), 64 })
}

// framing returns an allocated PT_NOTE for a note that has nothing.
func framing(addr uint64) core.DraftSegment {
	return core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_NOTE, Vaddr: addr, Filesz: 12, Memsz: 12}}
}

func TestDetect(t *testing.T) {
	ident := string(draft(0).Encode()[:gabi.EI_NIDENT])
	for eType, want := range map[string]bool{"\x04\x00": true, "\x00\x04": true, "\x04": false, "\x04\x01": false, "\x04\x04": false, "\x03\x00": false} {
		assert.Equal(t, want, core.Detect([]byte(ident+eType)), "% x", eType)
	}
}

func TestNothingIsMissingWhileTheSizeIsUnknown(t *testing.T) {
	huge := &elf.Prog{Offset: 1, Filesz: math.MaxUint64}
	assert.Zero(t, (&core.File{Size: -1}).Missing(huge))
	assert.Equal(t, huge.Filesz, (&core.File{Size: 0}).Missing(huge))
}

func TestAFileThatWasNotReadQuotesNothing(t *testing.T) {
	assert.Equal(t, []rule.Finding{{}}, new(core.File).Quote([]rule.Finding{{}}))
}

func TestEachFailedReadIsTheError(t *testing.T) {
	image := append(program(1, core.NewNote("GNU", 3, some)), make([]byte, 4<<10)...)
	for name, change := range map[string]func(*core.Draft){
		"as from Linux": func(*core.Draft) {},
		"notes last":    func(d *core.Draft) { d.NotesLast = true },
		"count last":    func(d *core.Draft) { d.Count = core.CountLast },
		"tables last":   func(d *core.Draft) { d.Count, d.TableLast = core.CountBeforeTable, true },
	} {
		d := process([]core.Note{auxv(corenote.AuxvRandom, 0x30000)}, make([]byte, 68<<10), image, some, make([]byte, 4<<10))
		change(&d)
		for tail, data := range map[string][]byte{"": d.Encode(), ", and more": append(d.Encode(), some...)} {
			t.Run(name+tail, func(t *testing.T) {
				mishap.FailedReads(t, data, func(r io.Reader) error {
					_, err := core.ParseWith(r, parse.Limits{}, core.Options{Images: true})
					return err
				})
			})
		}
	}
}

func TestAllThatIsHeldCountsAgainstTheLimit(t *testing.T) {
	const n = 20
	loads, repeated := process([]core.Note{{}}, make([][]byte, n)...), process([]core.Note{{}})
	counted := loads
	counted.Count = core.CountLast
	for range n {
		repeated.Segments = append(repeated.Segments, core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_NOTE, Filesz: 1}})
	}
	for name, c := range map[string]struct {
		draft core.Draft
		opts  core.Options
	}{
		"loads": {draft: loads}, "a guessed table": {draft: counted}, "looks for images": {loads, core.Options{Images: true}},
		"note segments": {draft: repeated}, "notes": {draft: process(make([]core.Note, n))},
	} {
		t.Run(name, func(t *testing.T) {
			data := c.draft.Encode()
			mishap.Memory(t, func(limits parse.Limits) (*core.File, error) {
				return core.ParseWith(bytes.NewReader(data), limits, c.opts)
			})
		})
	}
	t.Run("notes of another format", func(t *testing.T) {
		mishap.Memory(t, func(limits parse.Limits) ([]core.Note, error) {
			return core.ParseNotes(wide.Order, 0, make([]byte, n*12), limits)
		})
	})
}

func TestParseHeadStopsAfterTheNotes(t *testing.T) {
	d := process([]core.Note{auxv(corenote.AuxvRandom, 0x10000)}, make([]byte, 64))
	d.Segments = append(d.Segments, framing(0x10010))
	data := withSections(d.Encode())
	whole := readSound(t, data)
	require.Len(t, whole.Notes, 2)
	end := whole.Notes[0].DescSpan().End()

	head, err := core.ParseHead(io.MultiReader(bytes.NewReader(data[:end]), iotest.ErrReader(errors.New("it read on"))), parse.Limits{})
	require.NoError(t, err)
	assert.Equal(t, whole.Notes[:1], head.Notes)

	_, err = core.ParseHead(packtest.Pipe(data[:end-1]), parse.Limits{})
	assert.ErrorContains(t, err, "core.truncated")
}

func TestParseHeadTakesTheExtendedCount(t *testing.T) {
	d := process([]core.Note{{}}, nil, nil)
	d.Count = core.CountAfterTable
	data := d.Encode()
	head, err := core.ParseHead(packtest.Pipe(overwrite(data, headerOf(data).Shoff, wide.AppendSection(nil, elf.Section{Info: 2}))), parse.Limits{})
	require.NoError(t, err)
	assert.Len(t, head.Segments, 2)
}

func TestTheFirstDamageInTheNotesIsNamed(t *testing.T) {
	const zeros, other = "\x00", "x"
	for _, c := range []struct {
		leftovers [2]string
		segment   int
	}{{[2]string{zeros, zeros}, 0}, {[2]string{other, other}, 0}, {[2]string{other, zeros}, 0}, {[2]string{zeros, other}, 1}} {
		d := core.Draft{Layout: wide}
		for _, rest := range c.leftovers {
			d.Segments = append(d.Segments, core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_NOTE}, Data: []byte(rest)})
		}
		_, err := read(t, d.Encode())
		assert.ErrorContains(t, err, fmt.Sprintf("segment %d (PT_NOTE): the segment ends with 1 byte", c.segment), "%q", c.leftovers)
	}
}

func TestWhatACutTook(t *testing.T) {
	const implausible = 1 << 52
	laidOut := func(change func(*core.Draft)) []byte {
		d := process([]core.Note{{}}, make([]byte, 0x1000), make([]byte, 0x1000))
		change(&d)
		return d.Encode()
	}
	sound := laidOut(func(*core.Draft) {})
	endingAt := func(end uint64) []byte { return withProg(sound, 2, func(p *elf.Prog) { p.Filesz = end - p.Offset }) }
	framed := laidOut(func(d *core.Draft) { d.Segments = append(d.Segments, framing(0x20000)) })
	for words, data := range map[string][]byte{
		" bytes of memory are missing":    sound[:len(sound)-1023],
		"; 1.0 KiB of memory is missing":  sound[:len(sound)-1024],
		": segment 2 of 3 ends at byte":   laidOut(func(d *core.Draft) { d.NotesLast = true })[:0x2800],
		" of memory and notes is missing": laidOut(func(d *core.Draft) { d.NotesLast, d.Segments = true, append(d.Segments[1:], d.Segments[0]) })[:0x2800],

		"segment 2 of 4 ends at byte 12,288 but the file has 8,192; 4.0 KiB of memory is missing; the notes are whole": framed[:0x2000],

		"ends at byte 4,503,599,627,370,495 but": endingAt(implausible - 1),
		"ends far past the 12,288 bytes":         endingAt(implausible),
		"; 2.0 KiB of memory is missing":         endingAt(implausible)[:0x1800],
	} {
		_, err := read(t, data)
		assert.ErrorContains(t, err, words)
	}
}
