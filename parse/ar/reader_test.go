package ar_test

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
)

// skim returns the names of the members, whose data it does not read, and what ended them.
func skim(from io.Reader) (names []string, _ error) {
	r := ar.NewReader(from, parse.Limits{})
	defer r.Close()
	for {
		m, err := r.Next()
		if err != nil {
			return names, err
		}
		names = append(names, string(m.Name))
	}
}

func TestACutMemberIsRefused(t *testing.T) {
	const name, data = "//a/b/cd", "data"
	archive := ar.BSD.Encode(ar.Entry{Name: name, Data: []byte(data)})
	for size := len(ar.Magic) + 1; size < len(archive); size++ {
		names, err := skim(bytes.NewReader(archive[:size]))
		assert.EqualValues(t, "archive.truncated", mishap.Refusal(err).Rule, "cut at %d", size)
		if size < len(archive)-len(data) {
			assert.Empty(t, names, "no part of a name stands for the whole")
		} else {
			assert.Equal(t, []string{name}, names)
		}
	}
}

func TestEachFailedReadEndsTheArchive(t *testing.T) {
	large := ar.Entry{Name: strings.Repeat("n", 1000), Data: make([]byte, 2001)}
	for _, style := range []ar.Style{ar.GNU, ar.BSD} {
		archive := style.Encode(large, large, ar.Entry{Name: "last", Data: make([]byte, 2000)})
		_, err := skim(bytes.NewReader(archive))
		require.ErrorIs(t, err, io.EOF)
		mishap.FailedReads(t, archive, func(r io.Reader) error {
			_, err := skim(r)
			return err
		})
	}
}
