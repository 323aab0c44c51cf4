package unpack

import (
	"bytes"
	"io"
	"math/bits"

	"github.com/dumpcheck/dumpcheck/parse"
)

// blocks are the content of a stream whose library unpacks only a whole block at once.
type blocks struct {
	in *source
	// next returns the next block, or [io.EOF].
	next   func() ([]byte, error)
	packed bytes.Buffer
	room   []byte
	unread []byte
}

func (b *blocks) Read(p []byte) (n int, err error) {
	for len(b.unread) == 0 {
		if b.unread, err = b.next(); err != nil {
			b.unread = nil
			return 0, err
		}
	}
	n = copy(p, b.unread)
	b.unread = b.unread[n:]
	return n, nil
}

// load reads a packed block, and makes room for it to be unpacked. No block unpacks to
// more than 256 times its size, so neither is allocated on a mere claim.
func (b *blocks) load(packedSize, size int) (packed, room []byte, err error) {
	const bestRatio = 256
	size = int(min(int64(size), bestRatio*int64(packedSize)))
	// Powers of two keep blocks of slowly growing size from allocating each time.
	most := 1 << bits.Len(uint(max(size, packedSize, 1)-1))
	if err := b.in.hold(2 * parse.Size(most)); err != nil {
		return nil, nil, err
	}
	b.packed.Reset()
	if _, err := io.CopyN(&b.packed, b.in, int64(packedSize)); err != nil {
		return nil, nil, midStream(err)
	}
	if len(b.room) < size {
		b.room = make([]byte, most)
	}
	return b.packed.Bytes(), b.room[:size], nil
}
