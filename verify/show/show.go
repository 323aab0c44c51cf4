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
	"github.com/dumpcheck/dumpcheck/verify/paniclogcheck"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/btfshow"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/coreshow"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/kcdatashow"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/kdumpshow"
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
	// UUIDNames are shown beside the UUIDs of an ext paniclog's entries.
	UUIDNames map[paniclog.UUID]string
}

// Text writes the model as text, with all that is not printable escaped.
func Text(w io.Writer, m verify.Model, opts Options) error {
	d, ok := decodingOf(m, opts)
	if !ok {
		return ErrNoModel
	}
	out := emit.NewText(w, cmp.Or(opts.Limit, DefaultLimit))
	d.text(out)
	return out.Flush()
}

// JSON writes the model as one JSON value.
func JSON(w io.Writer, m verify.Model, opts Options) error {
	d, ok := decodingOf(m, opts)
	if !ok {
		return ErrNoModel
	}
	out := emit.NewJSON(w, cmp.Or(opts.Limit, DefaultLimit))
	d.json(out)
	return out.Flush()
}

// decodingOf holds the table of formats, and returns the first row that the model has.
func decodingOf(m verify.Model, opts Options) (_ decoding, ok bool) {
	known := paniclogshow.Known{Decoders: opts.Decoders, Names: opts.UUIDNames}
	for _, d := range []decoding{
		row(m.BTFExt, btfshow.ObjectText, btfshow.ObjectJSON),
		row(listOf(m), listText, listJSON),
		row(m.BTF, btfshow.Text, btfshow.JSON),
		row(m.Core, coreshow.Text, coreshow.JSON),
		row(m.JobArchive, coreshow.TasksText, coreshow.TasksJSON),
		row(m.KDump, kdumpshow.Text, kdumpshow.JSON),
		row(m.LibInfo, libinfoshow.Text, libinfoshow.JSON),
		row(m.KCData, kcdatashow.Text, kcdatashow.JSON),
		row(m.PanicLog,
			func(out *emit.Text, m *paniclogcheck.Model) { paniclogshow.Text(out, m, known) },
			func(out *emit.JSON, m *paniclogcheck.Model) { paniclogshow.JSON(out, m, known) }),
	} {
		if d.text != nil {
			return d, true
		}
	}
	return decoding{}, false
}

// A decoding writes one model.
type decoding struct {
	text func(*emit.Text)
	json func(*emit.JSON)
}

// row returns the decoding of a model, or the zero one if there is no model.
func row[Model any](model *Model, text func(*emit.Text, *Model), json func(*emit.JSON, *Model)) decoding {
	if model == nil {
		return decoding{}
	}
	return decoding{func(out *emit.Text) { text(out, model) }, func(out *emit.JSON) { json(out, model) }}
}
