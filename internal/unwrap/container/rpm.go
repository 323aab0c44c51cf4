package container

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"math"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A package is a lead, a header of signatures, the main header, and the payload: a cpio
// archive, mostly packed. Only the way to the payload and the sums over it are read.
const (
	rpmLeadSize, rpmIntroSize, rpmEntrySize = 96, 16, 16

	rpmHeaderMagic = "\x8e\xad\xe8\x01"
)

type rpmTag uint32

const (
	rpmLongSize      rpmTag = 270  // RPMSIGTAG_LONGSIZE, of the main header and the payload
	rpmHeaderSHA256  rpmTag = 273  // RPMSIGTAG_SHA256
	rpmSize          rpmTag = 1000 // RPMSIGTAG_SIZE
	rpmPayloadSHA256 rpmTag = 5092 // RPMTAG_PAYLOADDIGEST
)

func isRPM(head []byte) bool { return bytes.HasPrefix(head, []byte("\xed\xab\xee\xdb")) }

// An rpmHeader is an index of tags, and the store of their values.
type rpmHeader struct {
	rule.Span
	intro, index, store []byte
}

func (w *walker) rpm() error {
	signatures, err := w.rpmHeader(rpmLeadSize)
	if err != nil {
		return err
	}
	main, err := w.rpmHeader((signatures.End() + 7) &^ 7)
	if err != nil {
		return err
	}
	if want := signatures.sha256(rpmHeaderSHA256); want != nil {
		d := sha256.New()
		for _, part := range [][]byte{main.intro, main.index, main.store} {
			d.Write(part)
		}
		if !bytes.Equal(d.Sum(nil), want) {
			return w.broken(main.Field(0, rpmIntroSize), "the SHA-256 of its header is %x, not %x", d.Sum(nil), want)
		}
	}

	payload := Member{Name: "payload.cpio", Span: rule.Span{Offset: main.End(), Length: -1}}
	long, short := signatures.value(rpmLongSize), signatures.value(rpmSize)
	if size := max(long.U64(), uint64(short.U32())); size > uint64(main.Length) && size < math.MaxInt64/2 {
		payload.Span.Length = int64(size) - main.Length
	}
	if want := main.sha256(rpmPayloadSHA256); want != nil { // zstd as rpm writes it has no checksum of its own
		payload.Sum = &Sum{name: "SHA-256", digest: func() digest { return sha256.New() }, perByte: 4, want: want, size: payload.Span.Length, framed: true}
	}
	if payload.Span.Length >= 0 {
		return w.stored(payload)
	}
	payload.Span.Length = math.MaxInt64 - main.End()
	payload.Data = w.s.Section(payload.Span.Offset, payload.Span.Length)
	return w.visitor.Member(payload)
}

func (w *walker) rpmHeader(at int64) (h rpmHeader, err error) {
	if h.intro, err = w.header(at, rpmIntroSize, "a header"); err != nil {
		return h, err
	}
	h.intro, h.Span = bytes.Clone(h.intro), rule.Span{Offset: at, Length: rpmIntroSize}
	if !bytes.HasPrefix(h.intro, []byte(rpmHeaderMagic)) {
		return h, w.broken(h.Field(0, 4), "the header at byte %s starts with % x, not % x", text.Number(at), h.intro[:4], rpmHeaderMagic)
	}
	indexSize, storeSize := int64(parse.BigEndian.Uint32(h.intro[8:]))*rpmEntrySize, int64(parse.BigEndian.Uint32(h.intro[12:]))
	budget := limit.NewBudget(w.limits)
	data, err := w.s.Load(h.End(), indexSize+storeSize, &budget, h.Span)
	if h.Length += indexSize + storeSize; err == nil {
		err = w.pass(h.Span, "a header")
	}
	if err == nil {
		h.index, h.store = data[:indexSize], data[indexSize:]
	}
	return h, err
}

// value returns the store from a tag's value on. It is empty if there is no such tag.
func (h rpmHeader) value(tag rpmTag) cursor.Cursor {
	for c := cursor.New(h.index, parse.BigEndian); !c.Empty(); {
		found, _, offset, _ := rpmTag(c.U32()), c.U32(), c.U32(), c.U32()
		if found == tag && uint64(offset) <= uint64(len(h.store)) {
			return cursor.New(h.store[offset:], parse.BigEndian)
		}
	}
	return cursor.New(nil, parse.BigEndian)
}

// sha256 returns a tag's digest, or nil if it has none of that length.
func (h rpmHeader) sha256(tag rpmTag) []byte {
	c := h.value(tag)
	sum, err := hex.DecodeString(string(cursor.UntilNUL(c.Bytes(2*sha256.Size + 1))))
	if err != nil || len(sum) != sha256.Size {
		return nil
	}
	return sum
}
