package kcdata

import (
	"bytes"
	"encoding/binary"
	"hash/adler32"

	"github.com/klauspost/compress/flate"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
)

// Encode returns the buffer's bytes. What [Parse] accepted comes back unchanged,
// except that compressed items are deflated anew and get a fresh prefix.
func (b *Buffer) Encode() []byte {
	var out cursor.Builder
	b.encode(&out)
	return out.Data
}

func (b *Buffer) encode(out *cursor.Builder) {
	if b.Compression == nil {
		encodeItems(out, Item{Type: b.Kind, Flags: b.BeginFlags})
		encodeItems(out, b.Items...)
	} else {
		var items cursor.Builder
		encodeItems(&items, b.Items...)
		stream := deflate(items.Data)
		prefix := new(Builder).Uint64(methodName, methodZlib).Uint64(totalOutName, uint64(len(stream))).Uint64(totalInName, items.Len())
		encodeItems(out, Item{Type: Compressed, Flags: b.Compression.BeginFlags})
		encodeItems(out, prefix.items...)
		encodeItems(out, Item{Type: b.Kind, Flags: b.BeginFlags})
		out.Bytes(stream)
	}
	encodeItems(out, Item{Type: End, Flags: b.EndFlags})
	out.Bytes(b.Trailer)
}

func encodeItems(out *cursor.Builder, items ...Item) {
	for _, it := range items {
		start := out.Len()
		out.U32(uint32(it.Type))
		out.U32(0) // the size, known below
		out.U64(it.Flags)
		if it.Buffer != nil {
			it.Buffer.encode(out)
		}
		out.Bytes(it.Payload)
		out.Set(start+4, 4, out.Len()-start-HeaderSize)
	}
}

// deflate returns a zlib stream with the kernel's window, and so with its header.
func deflate(data []byte) []byte {
	const window, zlibHeader = 4 << 10, "\x48\x0d"
	out := bytes.NewBufferString(zlibHeader)
	w, _ := flate.NewWriterWindow(out, window) // the window is valid
	_, _ = w.Write(data)                       // a buffer cannot fail
	_ = w.Close()
	return binary.BigEndian.AppendUint32(out.Bytes(), adler32.Checksum(data))
}
