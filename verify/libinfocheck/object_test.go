package libinfocheck_test

import (
	"bytes"
	gabi "debug/elf"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/libinfocheck"
)

func TestAnObjectMayLackTheSection(t *testing.T) {
	data := elf.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_REL, Sections: []elf.DraftSection{{Name: ".text"}}}.Encode()
	object, err := elf.Open(bytes.NewReader(data), parse.Limits{})
	require.NoError(t, err)
	_, _, err = libinfocheck.Object(object, parse.Limits{})
	assert.ErrorIs(t, err, libinfocheck.ErrNoSection)
}
