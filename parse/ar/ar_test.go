package ar_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
)

func ExampleReader() {
	archive := ar.GNU.Encode(ar.Entry{Name: "a name too long for a header", Data: []byte("odd")})
	r := ar.NewReader(bytes.NewReader(archive), parse.Limits{})
	defer r.Close()
	for {
		m, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %d bytes\n", m.Name, m.Size)
	}
	// Output:
	// //: 30 bytes
	// a name too long for a header: 3 bytes
}

func entries() []ar.Entry {
	return []ar.Entry{
		{Name: "odd", Data: []byte("abc")}, {Name: "fifteen-letters", Data: []byte{}},
		{Name: "sixteen-letters.", Data: []byte("\n")}, {Name: "seventeen-letters", Data: []byte("even")},
	}
}

func read(t *testing.T, archive []byte) (files []ar.Entry) {
	t.Helper()
	r := ar.NewReader(packtest.Pipe(archive), parse.Limits{})
	defer r.Close()
	for {
		m, err := r.Next()
		if errors.Is(err, io.EOF) {
			return files
		}
		require.NoError(t, err)
		data, err := io.ReadAll(r.Open())
		require.NoError(t, err)
		if m.Kind == ar.File {
			files = append(files, ar.Entry{Name: string(m.Name), Data: data})
		}
	}
}

func TestRoundTrip(t *testing.T) {
	for _, style := range []ar.Style{ar.Zircon, ar.GNU, ar.BSD} {
		assert.Equal(t, entries(), read(t, style.Encode(entries()...)))
	}
}

func TestReadsWhatArWrites(t *testing.T) {
	program, dir := samples.Tool(t, "ar"), t.TempDir()
	command := exec.CommandContext(t.Context(), program, "qcS", "out.a")
	command.Dir = dir
	for _, e := range entries() {
		require.NoError(t, os.WriteFile(filepath.Join(dir, e.Name), e.Data, 0o600))
		command.Args = append(command.Args, e.Name)
	}
	require.NoError(t, command.Run())
	archive, err := os.ReadFile(filepath.Join(dir, "out.a"))
	require.NoError(t, err)
	assert.Equal(t, entries(), read(t, archive))
}
