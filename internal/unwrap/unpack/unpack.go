// Package unpack sees through compression and base64, which it recognises by
// content alone.
package unpack

import (
	"context"
	"errors"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var damaged = &rule.Rule{
	ID: "input.damaged-compression", Severity: rule.Error, Fatal: true,
	Summary: "Compressed data and base64 text unpack to their end, and every checksum in them holds.",
	Why:     "What comes out of a damaged stream is not what the producer put in.",
	Source:  "RFC 1952 (gzip), RFC 8878 (zstd), RFC 4648 (base64), and the xz, lz4 and bzip2 file formats",
	Hint:    "the file was changed after it was packed: compare its checksum with the original's, and copy it in binary mode",
}

// Rules returns the rules about packings.
func Rules() []rule.Rule { return findings.Catalogue([]*rule.Rule{damaged}) }

// A Layer is one packing, opened.
type Layer struct {
	// Stream holds the unpacked bytes. Its errors are never a [*parse.Error], so
	// that a parser hands them up like any failed read, to [Layer.Finish].
	Stream *stream.Stream

	ctx      context.Context
	packing  Packing
	limits   parse.Limits
	packed   meter
	decoder  io.Reader
	release  func()
	size     uint64 // unpacked so far
	streamed bool
}

// Open starts to unpack s. Close the result.
func (p Packing) Open(ctx context.Context, s *stream.Stream, limits parse.Limits) *Layer {
	l := &Layer{ctx: ctx, packing: p, limits: limits.WithDefaults(), packed: meter{r: s}}
	l.Stream = stream.Open(readerFunc(l.read))
	return l
}

// Name returns the name of the packing.
func (l *Layer) Name() string { return l.packing.Name }

// Streamed lifts the limit on the unpacked size, for a core or a job archive.
func (l *Layer) Streamed() { l.streamed = true }

// Close frees the decoder and the stream.
func (l *Layer) Close() {
	l.Stream.Close()
	if l.release != nil {
		l.release()
		l.release = nil
	}
}

// Finish takes the result of checking l.Stream and returns the result for the
// packed bytes. It first unpacks what is left, since checksums come last. If the
// packing is damaged, that is the only finding: the others may be its echo.
func (l *Layer) Finish(found []rule.Finding, err error) ([]rule.Finding, error) {
	if err == nil && !reachedLimit(found) {
		if _, err = l.Stream.Size(); err == nil {
			err = l.pastLimit()
		}
	}
	if own, ok := errors.AsType[*failure](err); ok && own.layer == l {
		return []rule.Finding{own.finding}, nil
	}
	if refusal, ok := errors.AsType[*parse.Error](err); ok {
		found, err = append(found, refusal.Finding), nil
	}
	return findings.Unpacked(l.packing.Name, found), err
}

func reachedLimit(found []rule.Finding) bool {
	for _, f := range found {
		if f.Rule.Area() == "limit" {
			return true
		}
	}
	return false
}

// A failure is a layer's finding on its way up through the parsers that read from it.
type failure struct {
	layer   *Layer
	finding rule.Finding
}

func (f *failure) Error() string { return f.finding.Message }

// IsCut reports whether an error from a layer's stream, or a refusal made of its
// finding, says that the packed data ends early. All before that end is sound.
func IsCut(err error) bool {
	var f rule.Finding
	if own, ok := errors.AsType[*failure](err); ok {
		f = own.finding
	} else if refusal, ok := errors.AsType[*parse.Error](err); ok {
		f = refusal.Finding
	}
	return f.Rule == damaged.ID && f.Offset > 0 // other damage has no known place
}

func (l *Layer) read(p []byte) (n int, err error) {
	if err := l.ctx.Err(); err != nil {
		return 0, err
	}
	if l.decoder == nil {
		if l.decoder, l.release, err = l.packing.open(&l.packed, l.limits); err != nil {
			if errors.Is(err, io.EOF) {
				err = io.ErrUnexpectedEOF
			}
			return 0, l.explain(err)
		}
	}
	n, err = l.decoder.Read(p)
	// Within the first reads the caller is still finding out whether the limit applies.
	if l.size += uint64(n); l.size > 2*stream.MaxPeek {
		if err := l.pastLimit(); err != nil {
			return 0, err
		}
	}
	if err != nil {
		err = l.explain(err)
	}
	return n, err
}

func (l *Layer) pastLimit() error {
	if l.streamed {
		return nil
	}
	if refusal, ok := errors.AsType[*parse.Error](limit.Unpacked(l.limits, l.size, rule.Span{})); ok {
		return &failure{l, refusal.Finding}
	}
	return nil
}

// explain turns a decoder's error into the layer's own failure, unless it is the
// sound end or came from further out.
func (l *Layer) explain(err error) error {
	name := l.packing.Name
	var refusal *parse.Error
	switch {
	case l.packed.err != nil:
		return l.packed.err
	case err == io.EOF: //nolint:errorlint // a wrapped EOF is a stream that was cut
		return io.EOF
	case errors.Is(err, errWindow):
		refusal = limit.Window(l.limits, name)
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		refusal = findings.Refuse(damaged, rule.Span{Offset: l.packed.size},
			"%s data is cut short: it ends after %s, in the middle of the stream", name, text.Bytes(l.packed.size))
		refusal.Hint = "the file is incomplete: look for a full disk, a size limit or an interrupted transfer"
	default:
		// Decoders read ahead, so the place of the damage is not known.
		refusal = findings.Refuse(damaged, rule.Span{}, "%s data is damaged: %s", name, text.Escape(err.Error()))
	}
	return &failure{l, refusal.Finding}
}

// A meter counts what a decoder reads, and remembers a failed read, which the
// decoder may disguise.
type meter struct {
	r    io.Reader
	size int64
	err  error
}

func (m *meter) Read(p []byte) (int, error) {
	n, err := m.r.Read(p)
	m.size += int64(n)
	if err != nil && !errors.Is(err, io.EOF) {
		m.err = err
	}
	return n, err
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }
