package container_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/container"
)

const zipEndSize = 22

// rawZip has the member "a", whose data starts at byte 31. It is said to have that size.
func rawZip(t *testing.T, method uint16, data string, size uint64) []byte {
	t.Helper()
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	member, err := w.CreateRaw(&zip.FileHeader{
		Name: "a", Method: method, CRC32: crc32.ChecksumIEEE([]byte(data)), CompressedSize64: uint64(len(data)), UncompressedSize64: size,
	})
	require.NoError(t, err)
	_, err = io.WriteString(member, data)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return out.Bytes()
}

func le16(n int) string { return string(binary.LittleEndian.AppendUint16(nil, uint16(n))) }

func TestZip(t *testing.T) {
	t.Setenv("GODEBUG", "zipinsecurepath=0")
	const flagsAt, extraLengthAt, lost = 8, 28, "not where the directory says"
	one, empty := rawZip(t, zip.Store, "one", 3), rawZip(t, zip.Store, "", 0)
	directory := bytes.Index(one, []byte("PK\x01\x02"))
	movedTo := func(data []byte, offset int) []byte { return with(data, extraLengthAt, le16(offset-31)) }
	checkExamples(t, container.Zip(), map[string]example{
		"name outside the folder":     holds(archivetest.Zip(file("../a", "one")), "../a=one"),
		"after a script":              holds(append([]byte("#!/bin/sh\nexec java -jar \"$0\" \"$@\"\n"), one...), "a=one"),
		"after a header with no name": holds(slices.Concat([]byte("PK\x03\x04"), zeros(26), one), "a=one"),
		"deflated to nothing":         holds(rawZip(t, zip.Deflate, "", 0), "a="),
		"shorter than it is said":     holds(rawZip(t, zip.Store, "one", 4), "a=one").but(damaged, "has 3 bytes, but its container says 4"),
		"said to be empty":            holds(rawZip(t, zip.Store, "one", 0), "a=one").but(damaged, "has 3 bytes, but its container says 0"),
		"empty at the very end":       holds(movedTo(empty, len(empty)), "a="),
		"empty beyond the end":        holds(movedTo(empty, len(empty)+1)).but(damaged, lost),
		"last byte beyond the end":    holds(movedTo(one, len(one)-2)).but(damaged, lost),
		"magic of zip64's end":        holds(with(one, 0, "PK\x06\x06")).but(damaged, lost),
		"end with no directory":       holds(with(one[len(one)-zipEndSize:], 12, "\x00")).but(damaged, "its directory cannot be read"),
		"first member not listed":     holds(slices.Concat(one[:directory], one), "a=one").but(truncated, "does not list its first member"),
		"folder":                      holds(archivetest.StoredZip(file("folder/", ""), file("folder/a", "one")), "folder/a=one"),
		"encrypted":                   holds(with(one, directory+flagsAt, "\x01"), "a=").but(container.Encrypted.ID, "is encrypted"),
		"unknown method":              holds(rawZip(t, 98, "one", 3), "a=").but(unknown, "method 98"),
		"damaged directory":           holds(with(one, directory, "XX")).but(damaged, "its directory cannot be read"),
	})
}

func TestAPipeIsKeptOnlyForTheWalk(t *testing.T) {
	s, meter := stream.Open(packtest.Pipe(archivetest.Zip(file("a", "one")))), mishap.NewMeter()
	defer s.Close()
	_, err := walk(container.Zip(), s, meter.Limits, func(container.Member) error {
		assert.Positive(t, meter.Held())
		return nil
	})
	require.NoError(t, err)
	assert.Zero(t, meter.Held())
}

func TestTheDirectoryOfAZipArchiveIsPaidFor(t *testing.T) {
	const perByte, perClaimedEntry = 6 * limit.PerMetadataByte, limit.PerMember / 10
	plain := archivetest.StoredZip(file("a", strings.Repeat("x", 32_000)))
	t.Run("by the byte", func(t *testing.T) {
		meter, read := mishap.NewMeter(), int64(0)
		_, err := walk(container.Zip(), mishap.File(plain, func(n int) error { read += int64(n); return nil }), meter.Limits, passOver)
		require.NoError(t, err)
		assert.LessOrEqual(t, meter.Spent, perByte.Times(read)+2*limit.PerMember)
	})

	// claiming ends the archive as zip64 does, with that count of entries.
	claiming := func(entries uint64) []byte {
		end := len(plain) - zipEndSize
		directory := bytes.Index(plain, []byte("PK\x01\x02"))
		b := cursor.Builder{Data: append(plain[:end:end], "PK\x06\x06"...)}
		b.U64(44)
		b.Zeros(12)
		for _, field := range []uint64{entries, entries, uint64(end - directory), uint64(directory)} {
			b.U64(field)
		}
		b.Fixed("PK\x06\x07", 8)
		b.U64(uint64(end))
		b.U32(1)
		b.Bytes(with(plain[end:], 8, strings.Repeat("\xff", 12)))
		return b.Data
	}
	t.Run("by the claim", func(t *testing.T) {
		cost := func(entries uint64) limit.Steps { return spentOn(t, container.Zip(), claiming(entries)) }
		assert.Equal(t, 100*perClaimedEntry, cost(200)-cost(100))
		assert.Equal(t, cost(uint64(len(claiming(0))/32)), cost(1<<40), "no more entries than there is room for")
	})
}
