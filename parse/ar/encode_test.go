package ar_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
)

func TestStylesNameTheirMembers(t *testing.T) {
	const (
		table     = "//                                              5         `\na/b/\n\n"
		afterName = "0           0     0     644     "
		readOnly  = "0           0     0     400     "
	)
	for _, c := range []struct {
		style      ar.Style
		name, want string
	}{
		{ar.Zircon, "a", "a               " + readOnly + "0         `\n"},
		{ar.GNU, "a", "a/              " + afterName + "0         `\n"},
		{ar.BSD, "a", "a               " + afterName + "0         `\n"},
		{ar.Zircon, "a/b", table + "/0              " + readOnly + "0         `\n"},
		{ar.GNU, "a/b", table + "/0              " + afterName + "0         `\n"},
		{ar.BSD, "a/b", "#1/3            " + afterName + "3         `\na/b\n"},
	} {
		assert.Equal(t, ar.Magic+c.want, string(c.style.Encode(ar.Entry{Name: c.name})))
	}
}

func TestADateThatDoesNotFitIsZero(t *testing.T) {
	const largest = 999_999_999_999
	for date, want := range map[int64]int64{-1: 0, 1: 1, largest: largest, largest + 1: 0} {
		m, err := ar.NewReader(bytes.NewReader(ar.GNU.Encode(ar.Entry{Name: "a", Date: date})), parse.Limits{}).Next()
		require.NoError(t, err)
		assert.Equal(t, want, m.Date)
	}
}
