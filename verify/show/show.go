// Package show decodes a dump for people, or as JSON for scripts. It takes the
// model of a report that was made with [verify.Options.KeepModel], and shows a
// damaged file as far as it could be read.
package show

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/btfshow"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/coreshow"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/kcdatashow"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/libinfoshow"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/paniclogshow"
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
	// Decoders turn the data of an ext paniclog's entries into JSON, by UUID. Data
	// that has no decoder, or whose decoder fails, is shown as text or as base64.
	Decoders map[paniclog.UUID]func(paniclog.Entry) (json.RawMessage, error)
}

// Text writes the model as text, with all that is not printable escaped.
func Text(w io.Writer, m verify.Model, opts Options) error {
	out := emit.NewText(w, cmp.Or(opts.Limit, DefaultLimit))
	switch {
	case m.BTF != nil:
		btfshow.Text(out, m.BTF)
	case m.Core != nil:
		coreshow.Text(out, m.Core)
	case m.JobArchive != nil:
		coreshow.TasksText(out, m.JobArchive)
	case m.LibInfo != nil:
		libinfoshow.Text(out, m.LibInfo)
	case m.KCData != nil:
		kcdatashow.Text(out, m.KCData)
	case m.PanicLog != nil:
		paniclogshow.Text(out, m.PanicLog, opts.Decoders)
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
	case m.Core != nil:
		coreshow.JSON(out, m.Core)
	case m.JobArchive != nil:
		coreshow.TasksJSON(out, m.JobArchive)
	case m.LibInfo != nil:
		libinfoshow.JSON(out, m.LibInfo)
	case m.KCData != nil:
		kcdatashow.JSON(out, m.KCData)
	case m.PanicLog != nil:
		paniclogshow.JSON(out, m.PanicLog, opts.Decoders)
	default:
		return ErrNoModel
	}
	return out.Flush()
}
