package render_test

import (
	"bytes"
	gabi "debug/elf"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/render"
	"github.com/dumpcheck/dumpcheck/verify/render/internal/view"
)

type htmlData struct {
	Files []view.File
	Rules map[rule.ID]rule.Rule
}

func dataOf(t *testing.T, document []byte) (data htmlData) {
	t.Helper()
	_, block, _ := bytes.Cut(document, []byte(`id="report">`))
	block, _, _ = bytes.Cut(block, []byte("<"))
	require.NoError(t, json.Unmarshal(block, &data))
	return data
}

func checked(t *testing.T, data []byte) verify.Report {
	t.Helper()
	path := filepath.Join(t.TempDir(), "dump")
	require.NoError(t, os.WriteFile(path, data, 0o666))
	report, err := verify.File(t.Context(), path, verify.Options{KeepModel: true})
	require.NoError(t, err)
	return report
}

func goldenFile(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("../../golden/files/" + name)
	require.NoError(t, err)
	return data
}

func TestHTMLKeepsInputInItsBlockAndRefersToNothing(t *testing.T) {
	report := hostile()
	report.Path = "</script><img src=//example.com>\x1b"
	document := written(t, render.HTML, render.Options{Version: "<v>"}, report)
	data := dataOf(t, document)
	assert.Equal(t, `</script><img src=//example.com>\x1b`, data.Files[0].Path)
	assert.Len(t, data.Rules, 1)
	assert.NotEmpty(t, data.Rules["core.truncated"].Why)
	assert.NotContains(t, string(document), "<v>")
	assert.Equal(t, []string{` href="data:`}, regexp.MustCompile(`(?: href="| src="|url\(|@import ")\w*:?`).FindAllString(string(document), -1))
	assert.Empty(t, dataOf(t, written(t, render.HTML, render.Options{})).Files)
}

func TestHTMLHoldsOnlyTheBytesAroundFindings(t *testing.T) {
	cut := goldenFile(t, "cut.core") // its finding is about the bytes 288 to 344
	reports := []verify.Report{checked(t, cut), checked(t, packtest.Gzip(cut)), checked(t, goldenFile(t, "kernel.core"))}
	files := dataOf(t, written(t, render.HTML, render.Options{Reread: true}, reports...)).Files
	assert.Equal(t, []view.Chunk{{Space: view.Space{}, Offset: 224, Bytes: cut[224:416]}}, files[0].Chunks)
	assert.Equal(t, []view.Chunk{{Space: view.Space{"gzip"}, Offset: 224, Bytes: cut[224:416]}}, files[1].Chunks)
	assert.Empty(t, files[2].Chunks)
	for _, p := range files[2].Level.Parts {
		assert.Nil(t, p.Level, p.Name)
	}

	quoted := []view.Chunk{{Space: view.Space{}, Offset: 288, Bytes: cut[288:320]}}
	assert.Equal(t, quoted, dataOf(t, written(t, render.HTML, render.Options{}, reports[0])).Files[0].Chunks)
	require.NoError(t, os.Remove(reports[0].Path))
	assert.Equal(t, quoted, dataOf(t, written(t, render.HTML, render.Options{Reread: true}, reports[0])).Files[0].Chunks)
}

func TestHTMLStaysSmallForManyFiles(t *testing.T) {
	sound, cut := checked(t, goldenFile(t, "counter.bpf.o")), checked(t, goldenFile(t, "cut.core"))
	reports := append(slices.Repeat([]verify.Report{sound}, 10_000), cut)
	for i := range reports {
		reports[i].Path = fmt.Sprint("dumps/", i)
	}
	document := written(t, render.HTML, render.Options{}, reports...)
	assert.Less(t, len(document), 1<<20)
	files := dataOf(t, document).Files
	assert.Len(t, files, 10_001)
	assert.NotNil(t, files[10_000].Level, "sound files leave room for the map of a faulty one")
}

func TestHTMLStaysSmallForManySegments(t *testing.T) {
	draft := core.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64, Order: parse.LittleEndian}, Machine: gabi.EM_X86_64}
	for i := range uint64(65_000) {
		draft.Segments = append(draft.Segments, core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_LOAD, Vaddr: i << 12, Memsz: 8}, Data: make([]byte, 8)})
	}
	data := draft.Encode()
	document := written(t, render.HTML, render.Options{Reread: true}, checked(t, data[:len(data)-100]))
	assert.Less(t, len(document), 100<<10)

	file := dataOf(t, document).Files[0]
	truncated := slices.IndexFunc(file.Findings, func(f view.Finding) bool { return f.Rule == "core.truncated" })
	var path []string
	for level := file.Level; level != nil; {
		i := slices.IndexFunc(level.Parts, func(p view.Part) bool { return slices.Contains(p.Findings, truncated) })
		if i < 0 {
			break
		}
		path, level = append(path, level.Parts[i].Name), level.Parts[i].Level
	}
	assert.Equal(t, []string{"program headers", "header 62500 … header 64999", "header 64950 … header 64999", "header 64987"}, path)
}
