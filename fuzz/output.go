package fuzz

import (
	"bytes"
	"context"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/render"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

// FuzzShow takes any file, and decodes it as text and as JSON.
func FuzzShow(data []byte) int { return lotOf(data).show(data) }

func (l lot) show(data []byte) int {
	result := reportOn(data, true)
	whole := false
	for _, asJSON := range some(l, seldom, false, true) {
		write := show.Text
		if asJSON {
			write = show.JSON
		}
		out, err := shown(data, result, write)
		if whole = err == nil; whole && l.draws(often) {
			printable(out)
			demand(!asJSON || json.Valid(out), "not JSON: %s", out)
		}
		if l.draws(seldom) {
			again, _ := shown(data, result, write) // the same error as before
			demand(bytes.Equal(out, again), "the same model is shown in two ways")
		}
	}
	return interest(whole)
}

func reportOn(data []byte, keepModel bool) (report verify.Report) {
	proportionate(data, func(ctx context.Context) {
		report, _ = verify.Bytes(ctx, data, verify.Options{Limits: limits(), KeepModel: keepModel}) // the report has the error
	})
	return report
}

func shown(data []byte, r verify.Report, write func(io.Writer, verify.Model, show.Options) error) (_ []byte, err error) {
	const most = 256 * parse.KiB
	var out bytes.Buffer
	proportionate(data, func(context.Context) { err = write(&out, r.Model, show.Options{Limit: most}) })
	demand(err == nil || errors.Is(err, show.ErrLimit) || (errors.Is(err, show.ErrNoModel) && !r.Valid()), "show failed: %v", err)
	demand(parse.Size(out.Len()) <= most, "%d bytes of output pass the limit", out.Len())
	return out.Bytes(), err
}

// printable demands that nothing in an output can drive a terminal.
func printable(out []byte) {
	for line := range strings.Lines(string(out)) {
		line = strings.TrimSuffix(strings.TrimLeft(line, "\t"), "\n")
		plain(line)
	}
}

// FuzzOutput takes a path, a NUL and a file, and writes the report in each output format.
func FuzzOutput(data []byte) int { return lotOf(data).output(data) }

func (l lot) output(data []byte) int {
	path, content, _ := bytes.Cut(data, []byte{0})
	result := reportOn(content, l.draws(rarely)) // only HTML needs the model
	result.Path, result.Base = string(path), string(path)
	formats := some(l, rarely, render.Text, render.GitHub)
	if l.draws(rarely) {
		formats = render.Formats()
	} else if l.draws(2 * often) { // to read these back takes longer than all else
		formats = some(l, rarely, render.JSON, render.SARIF, render.JUnit)
	}
	for _, format := range formats {
		var out bytes.Buffer
		proportionate(data, func(context.Context) {
			w := render.NewWriter(&out, format, render.Options{})
			demand(w.Write(result) == nil && w.Close() == nil, "writing to memory failed")
		})
		printable(out.Bytes())
		wellFormed(format, out.Bytes(), len(result.Findings), len(result.Notes))
	}
	return interest(len(result.Findings) > 0)
}

// wellFormed demands that an output has its form, and as many findings as were put in.
func wellFormed(format render.Format, out []byte, findings, notes int) {
	commands := 0
	for line := range bytes.Lines(out) {
		if bytes.HasPrefix(bytes.TrimSpace(line), []byte("::")) {
			commands++
		}
	}
	var document struct {
		Files []struct{ Findings []json.RawMessage }
		Runs  []struct{ Results []json.RawMessage }
		Cases []struct{} `xml:"testsuite>testcase"`
	}
	switch format {
	case render.Text:
		demand(commands == 0, "a workflow command in text: %s", out)
	case render.GitHub:
		demand(commands <= findings+notes+1 && bytes.Count(out, []byte("\n")) == commands+1, "forged lines: %s", out)
	case render.JSON:
		demand(json.Unmarshal(out, &document) == nil && len(document.Files[0].Findings) == findings, "bad JSON: %s", out)
	case render.HTML:
		_, data, _ := bytes.Cut(out, []byte(`id="report">`))
		data, _, _ = bytes.Cut(data, []byte("<"))
		demand(json.Unmarshal(data, &document) == nil && len(document.Files[0].Findings) == findings, "bad data in HTML: %s", data)
	case render.SARIF:
		demand(json.Unmarshal(out, &document) == nil && len(document.Runs[0].Results) == findings, "bad SARIF: %s", out)
	case render.JUnit:
		demand(xml.Unmarshal(out, &document) == nil && len(document.Cases) == 1, "bad XML: %s", out)
	}
}

func namedFiles() (seeds [][]byte) {
	paths := []string{"crash/core.1", "::error::x\n::stop-commands::y", "<a href=\"&\">]]>", "50%0A,b:c\x1b[2J\xff", "/abs/[x](y){0}"}
	for i, data := range everyNth(2, within(512, files()())) {
		seeds = append(seeds, slices.Concat([]byte(paths[i%len(paths)]), []byte{0}, data))
	}
	return seeds
}
