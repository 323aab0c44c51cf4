// Package show decodes a dump for people, or as JSON for scripts. It takes the
// model of a report that was made with [verify.Options.KeepModel], and shows a
// damaged file as far as it could be read.
package show

import (
	"cmp"
	"errors"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/emit"
	"github.com/dumpcheck/dumpcheck/internal/show/btfshow"
	"github.com/dumpcheck/dumpcheck/internal/show/libinfoshow"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify"
)

var (
	// ErrNoModel means that nothing of the file could be read.
	ErrNoModel = errors.New("nothing to show")
	// ErrLimit means that the output was cut at [Options.Limit].
	ErrLimit = emit.ErrLimit
)

// DefaultLimit is several times the listing of a whole kernel's BTF.
const DefaultLimit = 256 * parse.MiB

// Options adjust a decoding.
type Options struct {
	// Limit bounds the output, since a small hostile file can describe an endless
	// listing. Zero stands for [DefaultLimit].
	Limit parse.Size
}

// Text writes the model as text, with all that is not printable escaped.
func Text(w io.Writer, m verify.Model, opts Options) error {
	out := emit.NewText(w, cmp.Or(opts.Limit, DefaultLimit))
	switch {
	case m.BTF != nil:
		btfshow.Text(out, m.BTF)
	case m.LibInfo != nil:
		libinfoshow.Text(out, m.LibInfo)
	default:
		return ErrNoModel
	}
	return out.Flush()
}

// JSON writes the model as one JSON value.
func JSON(w io.Writer, m verify.Model, opts Options) error {
	out := emit.NewJSON(w, cmp.Or(opts.Limit, DefaultLimit))
	switch {
	case m.BTF != nil:
		btfshow.JSON(out, m.BTF)
	case m.LibInfo != nil:
		libinfoshow.JSON(out, m.LibInfo)
	default:
		return ErrNoModel
	}
	return out.Flush()
}
