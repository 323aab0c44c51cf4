package view_test

import (
	"bytes"
	"io"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/caseopts"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/render/internal/view"
)

func explore(t *testing.T, data []byte, opts verify.Options) *view.Explorer {
	t.Helper()
	opts.KeepModel = true
	report, _ := verify.Bytes(t.Context(), data, opts) // any status will do
	e := view.Explore(report, opts, io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))))
	t.Cleanup(e.Close)
	return e
}

// follow goes to a finding as the front end does, and returns the parts on the way, and the bytes that it quotes.
func follow(t *testing.T, e *view.Explorer, index int) (names []string, quoted []byte) {
	t.Helper()
	file := e.File()
	f := file.Findings[index]
	var path []int
	for level := file.Level; ; {
		i := slices.IndexFunc(level.Parts, func(p view.Part) bool { return slices.Contains(p.Findings, index) })
		if i < 0 {
			break
		}
		p := level.Parts[i]
		if slices.Equal(level.Space, f.Space) && f.Length > 0 {
			require.True(t, p.Offset <= f.Offset && f.Offset < p.End(), "%s is not in %s", f, p.Name)
		}
		if names = append(names, p.Name); !p.Opens {
			break
		}
		var err error
		path = append(path, i)
		level, err = e.Level(t.Context(), path)
		require.NoError(t, err)
	}
	chunk, err := e.Bytes(t.Context(), path, f.Space, rule.Span{Offset: f.Excerpt.Offset, Length: int64(len(f.Excerpt.Bytes))})
	if len(f.Excerpt.Bytes) > 0 {
		require.NoError(t, err, f.String())
	}
	return names, chunk.Bytes
}

func TestEveryFindingOfTheCorpusLeadsToItsBytes(t *testing.T) {
	for _, c := range corpus.Cases() {
		if len(c.Rules) == 0 {
			continue
		}
		opts, err := caseopts.For(c)
		require.NoError(t, err)
		t.Run(c.Path(), func(t *testing.T) {
			e := explore(t, c.Data, opts)
			for i, f := range e.File().Findings {
				_, quoted := follow(t, e, i)
				require.Equal(t, string(f.Excerpt.Bytes), string(quoted), f.String())
			}
		})
	}
}

func TestLayersAndMembersAreEntered(t *testing.T) {
	cut, err := os.ReadFile("../../../../golden/files/cut.core")
	require.NoError(t, err)
	one := func(name string, data []byte) archivetest.File { return archivetest.File{Name: name, Data: data} }
	files := []archivetest.File{one("notes", []byte("no dump")), one("a", packtest.Bzip2Sample()), one("b", packtest.Gzip(cut))}
	for _, c := range []struct {
		data []byte
		want []string
	}{
		{packtest.Base64(packtest.XZ(cut)), []string{"base64", "xz"}},
		{archivetest.Tar(one("a", packtest.Bzip2Sample()), one("b", cut)), []string{"b"}},
		{packtest.Zstd(archivetest.CPIO(files...)), []string{"zstd", "b", "gzip"}},
		{archivetest.Zip(files...), []string{"b", "deflate", "gzip"}},
		{archivetest.Tar(one("a", packtest.Bzip2Sample()), one("c", packtest.LZ4(archivetest.Tar(files...)))), []string{"c", "lz4", "b", "gzip"}},
	} {
		e := explore(t, c.data, verify.Options{})
		names, quoted := follow(t, e, 0)
		assert.Equal(t, append(c.want, "program headers", "header 4"), names)
		assert.Equal(t, cut[288:320], quoted, c.want)

		var digested []string
		for level := explore(t, c.data, verify.Options{}).Digest(t.Context()).Level; level != nil; {
			i := slices.IndexFunc(level.Parts, func(p view.Part) bool { return len(p.Findings) > 0 })
			if i < 0 {
				break
			}
			digested, level = append(digested, level.Parts[i].Name), level.Parts[i].Level
		}
		assert.Equal(t, names, digested)
	}
}

func TestUnpackedBytesAreReadInAnyOrder(t *testing.T) {
	data, err := os.ReadFile("../../../../golden/files/kernel.core")
	require.NoError(t, err)
	for i := range 3 << 20 {
		data = append(data, byte(i%251))
	}
	size := int64(len(data))
	e := explore(t, packtest.Zstd(data), verify.Options{})
	for _, offset := range []int64{5000, 4500, 2 << 20, 2<<20 - 9, 5 << 19, 0, size - 10, size + 10, 1 << 40, 7} {
		chunk, err := e.Bytes(t.Context(), nil, view.Space{"zstd"}, rule.Span{Offset: offset, Length: 100})
		require.NoError(t, err)
		assert.Equal(t, data[min(offset, size):min(offset+100, size)], chunk.Bytes, offset)
	}
	_, err = e.Level(t.Context(), []int{0, 99})
	assert.EqualError(t, err, "there is no such part")
}
