// Package unpack sees through compression and base64, which it recognises by
// content alone.
//
// Libraries undo the compression. The framing around it is read here, because that is
// where they differ from the packings' own tools, recurse, or allocate what a header
// asks for. Each library is handed one stream at a time, after its cost has been paid.
package unpack

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Layer is one packing, opened.
type Layer struct {
	// Stream holds the unpacked bytes of all streams of the packing that follow one
	// another. Its errors are never a [*parse.Error], so that a parser hands them up
	// like any failed read, to [Layer.Finish].
	Stream *stream.Stream

	in       source
	decoder  decoder
	content  io.Reader // of the stream that is open
	size     uint64    // unpacked so far
	streamed bool

	ended bool
	end   int64 // of the last stream, and of any zeros that were skipped after it
	rest  error // what is wrong with the bytes after that stream
}

// Open starts to unpack s. Close the result.
func (p Packing) Open(ctx context.Context, s *stream.Stream, limits parse.Limits) *Layer {
	l := &Layer{in: source{ctx: ctx, packing: p, limits: limits.WithDefaults(), packed: s}}
	l.in.open()
	l.Stream = stream.Open(readerFunc(l.read))
	return l
}

// Name returns the name of the packing. Where zstd and lz4 start alike, it is certain
// only once the stream has been read from.
func (l *Layer) Name() string { return l.in.packing.Name }

// Streamed lifts the limit on the unpacked size, for a core or an archive.
func (l *Layer) Streamed() { l.streamed = true }

// Close frees the decoder and the stream.
func (l *Layer) Close() {
	if l.in.Reader == nil {
		return
	}
	l.Stream.Close()
	if l.decoder != nil {
		l.decoder.release()
		if !l.ended {
			_ = l.in.spend(l.in.packing.cost.ahead.Times(int64(l.in.held))) // the next work is refused
		}
	}
	l.in.close()
	l.decoder, l.content = nil, nil // whoever still points to the layer must not keep their windows
}

// End unpacks what is left, and returns the offset of the first byte that is not the
// packing's. A pipe has not passed that byte. What follows is then the caller's to
// judge. The error is for [Layer.Finish].
func (l *Layer) End() (int64, error) {
	_, err := l.Stream.Size()
	l.rest = nil
	return l.end, err
}

// Finish takes the result of checking l.Stream and returns the result for the
// packed bytes. It first unpacks what is left, since checksums come last. If the
// packing is damaged, that is the only finding: the others may be its echo.
func (l *Layer) Finish(found []rule.Finding, err error) ([]rule.Finding, error) {
	if err == nil && !reachedLimit(found) {
		if _, err = l.Stream.Size(); err == nil {
			err = cmp.Or(l.pastLimit(), l.rest)
		}
	}
	if own, ok := errors.AsType[*failure](err); ok && own.in == &l.in {
		return []rule.Finding{own.finding}, nil
	}
	if refusal, ok := errors.AsType[*parse.Error](err); ok {
		found, err = append(found, refusal.Finding), nil
	}
	return findings.Unpacked(l.Name(), found), err
}

func reachedLimit(found []rule.Finding) bool {
	return slices.ContainsFunc(found, func(f rule.Finding) bool { return f.Rule.Area() == "limit" })
}

func (l *Layer) read(p []byte) (int, error) {
	if err := l.in.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := l.decode(p)
	if err := l.in.yielded(n); err != nil {
		return 0, err
	}
	// Within the first reads the caller is still finding out whether the limit applies.
	if l.size += uint64(n); l.size > 2*stream.MaxPeek {
		if err := l.pastLimit(); err != nil {
			return 0, err
		}
	}
	switch {
	case err != nil:
		return n, l.in.explain(err)
	case l.ended:
		return n, io.EOF
	}
	return n, nil
}

// decode goes from stream to stream until one yields something, or the last has ended.
func (l *Layer) decode(p []byte) (n int, err error) {
	if l.decoder == nil {
		err = l.start()
	}
	for n == 0 && err == nil && !l.ended {
		if l.content == nil {
			if l.content, err = l.decoder.open(); err != nil {
				return 0, err
			}
		}
		if n, err = l.content.Read(p); err == io.EOF { //nolint:errorlint // a wrapped EOF is a stream that was cut
			l.content, err = nil, l.lookOn()
		}
	}
	return n, err
}

// perLayer pays for buffers, and for a decoder's tables.
const perLayer limit.Steps = 20_000

func (l *Layer) start() error {
	if err := l.in.spend(perLayer); err != nil {
		return err
	}
	if resolve := l.in.packing.resolve; resolve != nil {
		packing, err := resolve(&l.in)
		if err != nil {
			return err
		}
		l.in.packing = packing
	}
	l.decoder = l.in.packing.decoder(&l.in)
	return nil
}

// lookOn is called at the end of a stream. It ends the layer unless another follows.
func (l *Layer) lookOn() error {
	in, p := &l.in, l.in.packing
	streamEnd, zeros := in.offset(), int64(0)
	if p.padding != nil {
		zeros = in.skipZeros()
	}
	head, err := in.Peek(HeadSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	padded := zeros == 0 || p.padding(zeros, len(head) == 0)
	if padded && p.starts != nil && p.starts(head) {
		return nil
	}
	l.ended, l.end = true, in.offset()
	next, _ := Sniff(head)
	switch at := (rule.Span{Offset: streamEnd, Length: min(zeros+int64(len(head)), 4)}); {
	case !padded:
		l.rest = in.damaged(at, "a stream is followed by %s, which the format does not allow there", text.Count(zeros, "zero"))
	case slices.Contains(p.toolReads, next.Name):
		l.rest = in.unknown(at, "goes on as %s", next.Name)
	case len(head) > 0:
		at = rule.Span{Offset: l.end, Length: int64(min(len(head), 4))}
		l.rest = in.damaged(at, "the last stream is followed by other data, which starts with % x", head[:at.Length])
	}
	return nil
}

func (l *Layer) pastLimit() error {
	if l.streamed {
		return nil
	}
	return l.in.own(limit.Unpacked(l.in.limits, l.size, rule.Span{}))
}
