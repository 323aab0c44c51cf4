package fuzz

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"

	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

// decodes checks data, and demands that it can be shown, as text and as JSON with distinct keys.
func (l lot) decodes(data []byte, format verify.Format) {
	m := l.check(data, verify.Options{Format: format, KeepModel: l.draws(seldom)}).Model
	if !l.draws(seldom) {
		return
	}
	var out bytes.Buffer
	var textErr, err error
	opts := show.Options{Limit: limits().Unpacked}
	proportionate(data, func(context.Context) { textErr = show.Text(io.Discard, m, opts) })
	proportionate(data, func(context.Context) { err = show.JSON(&out, m, opts) })
	if errors.Is(err, show.ErrNoModel) || errors.Is(err, show.ErrLimit) || errors.Is(textErr, show.ErrLimit) {
		return
	}
	demand(err == nil && textErr == nil, "show failed: %v", errors.Join(err, textErr))
	demand(json.Valid(out.Bytes()), "not JSON: %s", out.Bytes())
	distinctKeys(json.NewDecoder(&out))
}

// distinctKeys reads one value of well-formed JSON.
func distinctKeys(d *json.Decoder) {
	opening, _ := d.Token()
	if _, nests := opening.(json.Delim); !nests {
		return
	}
	seen := map[json.Token]bool{}
	for d.More() {
		if opening == json.Delim('{') {
			key, _ := d.Token()
			demand(!seen[key], "the key %q appears twice", key)
			seen[key] = true
		}
		distinctKeys(d)
	}
	_, _ = d.Token() // the closing one
}
