package container_test

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const rpmLongSize, rpmHeaderDigest, rpmSize, rpmPayloadDigest = 270, 273, 1000, 5092

// rpmHeader has one tag, which points to that offset in the store.
func rpmHeader(tag, offset uint32, store string) []byte {
	b := cursor.Builder{Order: parse.BigEndian, Data: []byte("\x8e\xad\xe8\x01")}
	for _, field := range []uint32{0, 1, uint32(len(store)), tag, 0, offset, 1} {
		b.U32(field)
	}
	b.Bytes([]byte(store))
	return b.Data
}

func TestRPM(t *testing.T) {
	const payload, rest = "payload", " and more"
	rpm := func(signatures, main []byte) []byte {
		return slices.Concat(with(zeros(96), 0, "\xed\xab\xee\xdb"), signatures, zeros(-len(signatures)&7), main, []byte(payload+rest))
	}
	bare := rpmHeader(0, 0, "")
	sized := func(size uint64) []byte {
		return rpm(rpmHeader(rpmLongSize, 0, string(binary.BigEndian.AppendUint64(nil, size))), bare)
	}
	summed := func(digest string) []byte { return rpm(bare, rpmHeader(rpmPayloadDigest, 0, digest+"\x00")) }
	signed := func(main []byte) []byte {
		return rpm(rpmHeader(rpmHeaderDigest, 0, fmt.Sprintf("%x\x00", sha256.Sum256(bare))), main)
	}
	const all = "payload.cpio=" + payload + rest
	kind := kindOf(t, rpm(bare, bare))
	checkExamples(t, kind, map[string]example{
		"no size":                  holds(rpm(bare, bare), all),
		"size of 64 bits":          holds(sized(uint64(len(bare)+len(payload))), "payload.cpio="+payload),
		"size of the header alone": holds(sized(uint64(len(bare))), all),
		"size that no file has":    holds(sized(math.MaxInt64/2), all),
		"size beyond the store":    holds(rpm(rpmHeader(rpmSize, 5, "\x00\x00\x00\x21"), bare), all),
		"digest and no size":       holds(summed(fmt.Sprintf("%x", sha256.Sum256([]byte(payload+rest)))), all),
		"wrong digest":             holds(summed(strings.Repeat("0", 64)), all).but(damaged, "SHA-256"),
		"shorter digest":           holds(summed(strings.Repeat("0", 40)), all),
		"longer digest":            holds(summed(strings.Repeat("0", 128)), all),
		"size under another tag":   holds(rpm(rpmHeader(rpmSize+1, 0, "\x00\x00\x00\x21"), bare), all),
		"digest of the header":     holds(signed(bare), all),
		"another header":           holds(signed(rpmHeader(1, 0, ""))).but(damaged, "the SHA-256 of its header"),
		"wrong magic":              holds(rpm(bare, with(bare, 3, "\x02"))).but(damaged, "starts with 8e ad e8 02").placed(at(128, 4)),
	})
	assert.Equal(t, []rule.Span{{Offset: 160, Length: math.MaxInt64 - 160}}, list(t, kind, rpm(bare, bare)).spans)
}
