package kcdata_test

import (
	"encoding/hex"
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

func Example() {
	const task, procName = 0x903, 0x37
	built, err := kcdata.NewBuilder(kcdata.Stackshot).Compress().
		Open(task, 1).Item(procName, []byte("launchd\x00")).Close().
		Buffer()
	if err != nil {
		log.Fatal(err)
	}
	buffer, err := kcdata.Parse(built.Encode(), parse.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	for _, it := range buffer.Items {
		if it.Type == procName {
			fmt.Printf("%q\n", it.Data())
		}
	}
	// Output: "launchd\x00"
}

func stackshot() *kcdata.Builder { return kcdata.NewBuilder(kcdata.Stackshot) }

func TestBuilderWritesTheKernelsHeaders(t *testing.T) {
	for want, b := range map[string]*kcdata.Builder{
		"02000000 30000000 8c00000000000000": stackshot().Uint32("PID", 156),
		"03000000 30000000 8800000000000000": stackshot().Uint64("flags", 1),
		"27000000 20000000 010000001d090000": stackshot().Array(0x91d, 1, make([]byte, 25)),
		"13000000 10000000 0700000000000000": stackshot().Open(0x903, 7).Close(),
		"12000000 30000000 0800000000000000": stackshot().Define(kcdata.Definition{}),
		"38000000 20000000 8000000000000000": stackshot().Nest(stackshot()),
	} {
		buffer, err := b.Buffer()
		require.NoError(t, err)
		assert.Equal(t, strings.ReplaceAll(want, " ", ""), hex.EncodeToString(buffer.Encode()[16:32]))
	}
}

func TestBuilderRefusesMisuse(t *testing.T) {
	for want, b := range map[string]*kcdata.Builder{
		"no kind of buffer":    kcdata.NewBuilder(kcdata.Compressed),
		"cannot be compressed": kcdata.NewBuilder(kcdata.DeltaStackshot).Compress(),
		"not the type":         stackshot().Item(kcdata.End, nil),
		"more than 31 bytes":   stackshot().Uint32(strings.Repeat("n", 32), 0),
		"are not 2 elements":   stackshot().Array(0x907, 2, make([]byte, 7)),
		"are not 0 elements":   stackshot().Array(0x907, 0, make([]byte, 4)),
		"no container is open": stackshot().Close(),
		"is still open":        stackshot().Open(0x903, 1),
		"in a nested buffer":   stackshot().Nest(stackshot().Close()),
		"unknown kind":         stackshot().Define(kcdata.Definition{Fields: []kcdata.Field{{}}}),
	} {
		_, err := b.Buffer()
		assert.ErrorContains(t, err, want)
	}
}

func TestTextIsNoSwappedBuffer(t *testing.T) {
	assert.False(t, kcdata.HasMagic([]byte("COMPILING\n")))
	assert.True(t, kcdata.HasMagic([]byte("COMP\x00\x00\x00\x00")))
}
