package unpack

import (
	"errors"
	"fmt"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var damaged = &rule.Rule{
	ID: "input.damaged-compression", Severity: rule.Error, Fatal: true,
	Summary: "Compressed data and base64 text unpack to their end, every checksum in them holds, and nothing follows that their own tool complains of.",
	Why:     "What comes out of a damaged stream is not what the producer put in.",
	Source:  "RFC 1952 (gzip), RFC 8878 (zstd), RFC 4648 (base64), and the xz, lzma, lz4, lzop and bzip2 file formats",
	Hint:    "the file was changed after it was packed: compare its checksum with the original's, and copy it in binary mode",
}

// Unknown is the rule for a packing, or a feature of one, that cannot be undone here.
var Unknown = &rule.Rule{
	ID: "input.unknown-packing", Severity: rule.Error, Fatal: true, Source: "dumpcheck, docs/limits.md, Packings",
	Summary: "Packed data uses only methods and filters that dumpcheck can undo.",
	Why:     "What was not unpacked was not checked.",
	Hint:    "unpack it with its own tool, and check the result",
}

// Rules returns the rules about packings.
func Rules() []rule.Rule { return findings.Catalogue([]*rule.Rule{damaged, Unknown}) }

// A failure is a layer's finding on its way up through the parsers that read from it.
type failure struct {
	in      *source
	finding rule.Finding
}

func (f *failure) Error() string { return f.finding.Message }

const cutHint = "the file is incomplete: look for a full disk, a size limit or an interrupted transfer"

// IsCut reports whether an error from a layer's stream, or a refusal made of its
// finding, says that the packed data ends early. All before that end is sound.
func IsCut(err error) bool {
	var f rule.Finding
	if own, ok := errors.AsType[*failure](err); ok {
		f = own.finding
	} else if refusal, ok := errors.AsType[*parse.Error](err); ok {
		f = refusal.Finding
	}
	return f.Rule == damaged.ID && f.Hint == cutHint
}

// own makes a refusal the failure of this layer.
func (in *source) own(err error) error {
	if refusal, ok := errors.AsType[*parse.Error](err); ok {
		return &failure{in, refusal.Finding}
	}
	return err
}

// last returns the span of the n bytes that were consumed last.
func (in *source) last(n int) rule.Span {
	return rule.Span{Offset: in.offset() - int64(n), Length: int64(n)}
}

// next returns the span of the n bytes that come next, which must be there.
func (in *source) next(n int) rule.Span { return rule.Span{Offset: in.offset(), Length: int64(n)} }

func (in *source) damaged(at rule.Span, format string, args ...any) error {
	return in.own(findings.Refuse(damaged, at, "%s data is damaged: %s", in.packing.Name, fmt.Sprintf(format, args...)))
}

// sumsTo compares a checksum that is stored at the span with what the data gives.
func (in *source) sumsTo(what string, at rule.Span, stored, computed uint32) error {
	if stored != computed {
		return in.damaged(at, "the checksum of %s is %#08x, but it sums to %#08x", what, stored, computed)
	}
	return nil
}

func (in *source) unknown(at rule.Span, format string, args ...any) error {
	return in.own(findings.Refuse(Unknown, at, "%s data cannot be unpacked here: it %s", in.packing.Name, fmt.Sprintf(format, args...)))
}

// explain turns a decoder's error into the layer's own failure, unless it came from further out.
func (in *source) explain(err error) error {
	_, explained := errors.AsType[*failure](err)
	switch {
	case in.err != nil:
		return in.err
	case explained:
		return err
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		refusal := findings.Refuse(damaged, rule.Span{Offset: in.fed},
			"%s data is cut short: it ends after %s, in the middle of the stream", in.packing.Name, text.Bytes(in.fed))
		refusal.Hint = cutHint
		return in.own(refusal)
	}
	// A library notices damage some way after it, so its place is not known.
	return in.damaged(rule.Span{}, "%s", text.Escape(err.Error()))
}
