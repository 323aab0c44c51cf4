package show_test

import (
	"bytes"
	gabi "debug/elf"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

// showDump returns the text of a dump, and the members of its JSON.
func showDump(t *testing.T, data []byte) (string, map[string]json.RawMessage) {
	t.Helper()
	report, err := verify.Bytes(t.Context(), data, verify.Options{KeepModel: true})
	require.NoError(t, err)
	var asText, asJSON bytes.Buffer
	require.NoError(t, show.Text(&asText, report.Model, show.Options{}))
	require.NoError(t, show.JSON(&asJSON, report.Model, show.Options{}))
	var members map[string]json.RawMessage
	require.NoError(t, json.Unmarshal(asJSON.Bytes(), &members))
	return asText.String(), members
}

func coreOf(notes []core.Note, memory []byte) []byte {
	return core.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Machine: gabi.EM_X86_64, Segments: []core.DraftSegment{
		{Prog: elf.Prog{Type: gabi.PT_NOTE}, Data: core.EncodeNotes(0, notes...)},
		{Prog: elf.Prog{Type: gabi.PT_LOAD, Vaddr: 0x1000, Memsz: 0x2000}, Data: memory},
	}}.Encode()
}

func TestBothKindsOfVmcoreTellTheirKernelAndTheirLoss(t *testing.T) {
	notes := []core.Note{core.NewNote(corenote.InfoOwner, 0, []byte("OSRELEASE=6.1.0\nBUILD-ID=4f61\nCRASHTIME=1790000000\n"))}
	page := bytes.Repeat([]byte{1}, 4096)
	for _, data := range [][]byte{
		coreOf(notes, append(page, page...)),
		kdump.Draft{
			Header: kdump.Header{Version: kdump.Newest}, SubHeader: kdump.SubHeader{Frames: 2}, Notes: notes,
			Pages: []kdump.DraftPage{{Frame: 0, Data: page}, {Frame: 1, Data: page}},
		}.Encode(),
	} {
		text, members := showDump(t, data)
		assert.Contains(t, text, "\nkernel: 6.1.0\nbuild id: 4f61\ncrashed: 2026-09-21 14:13:20 UTC\n")
		assert.NotContains(t, text, "damage")
		assert.JSONEq(t, `"2026-09-21T14:13:20Z"`, string(members["crash_time"]))
		assert.JSONEq(t, `{"OSRELEASE": "6.1.0", "BUILD-ID": "4f61", "CRASHTIME": "1790000000"}`, string(members["vmcoreinfo"]))

		text, _ = showDump(t, data[:len(data)-1])
		assert.Contains(t, text, "\ndamage: 1 of 2 pages is lost; the notes ")
	}
}

func TestMappedFilesHaveTheirBuildIDs(t *testing.T) {
	l := elf.Layout{Class: gabi.ELFCLASS64}
	id := core.EncodeNotes(l.Order, core.NewNote("GNU", 3, []byte{0xab, 0xcd}))
	library := l.AppendProg(elf.Header{Layout: l, Type: gabi.ET_DYN, Phoff: 64, Phnum: 1}.Encode(), elf.Prog{Type: gabi.PT_NOTE, Offset: 120, Filesz: uint64(len(id))})
	files := corenote.EncodeFiles(l, 0x1000, corenote.MappedFile{Start: 0x1000, End: 0x3000, Name: []byte("/lib/a.so")})
	text, members := showDump(t, coreOf([]core.Note{core.NewNote(corenote.Owner, corenote.File, files)}, append(library, id...)))
	assert.Regexp(t, `\nbuild ids:\n  0x0+1000  abcd +/lib/a.so\n$`, text)
	assert.JSONEq(t, `[{"start": 4096, "end": 12288, "offset": 0, "path": "/lib/a.so", "build_id": "abcd"}]`, string(members["files"]))
	assert.JSONEq(t, `[{"address": 4096, "build_id": "abcd", "path": "/lib/a.so"}]`, string(members["images"]))
}
