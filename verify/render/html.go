package render

import (
	"context"
	"fmt"
	"html"
	"io"
	"os"

	"github.com/dumpcheck/dumpcheck/internal/base/onefile"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/render/internal/view"
	"github.com/dumpcheck/dumpcheck/verify/render/internal/web"
)

// Files get a map until this many bytes have gone to them. Sound files have a share of their
// own, so that they cannot use up that of the others.
const roomForSound, roomForFaulty = 256 << 10, 4 << 20

// htmlEncoder writes one document, whose script draws the files from a block of JSON.
type htmlEncoder struct {
	Options
	files         jsonList
	rules         map[rule.ID]bool
	sound, faulty int // bytes so far
}

func (e *htmlEncoder) begin(out []byte) []byte {
	e.rules = map[rule.ID]bool{}
	out = append(web.Report().AppendHead(out), "<header><h1>dumpcheck</h1><p>report</p></header>\n<main id=\"results\"></main>\n"...)
	return append(onefile.BeginData(out, "report"), `{"files":[`...)
}

func (e *htmlEncoder) file(out []byte, r verify.Report) []byte {
	used, room := &e.sound, roomForSound
	for _, f := range r.Findings {
		e.rules[f.Rule], used, room = true, &e.faulty, roomForFaulty
	}
	out = e.files.next(out, "")
	if *used >= room || r.Status == verify.Skipped {
		return onefile.AppendValue(out, view.Plain(r))
	}
	start := len(out)
	out = onefile.AppendValue(out, e.digest(r))
	*used += len(out) - start
	return out
}

func (e *htmlEncoder) digest(r verify.Report) view.File {
	var content *io.SectionReader
	if e.Reread && len(r.Findings) > 0 && r.Path != verify.StdinPath {
		// What is no regular file has been used up, and may block.
		if info, err := os.Stat(r.Path); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
			if file, err := os.Open(r.Path); err == nil {
				defer file.Close()
				content = io.NewSectionReader(file, 0, info.Size())
			}
		}
	}
	// A file may be read again eight times, which together must cost less than its check may.
	limits := parse.Limits{}.WithDefaults()
	limits.Work /= 16
	explorer := view.Explore(r, verify.Options{Limits: limits}, content)
	defer explorer.Close()
	return explorer.Digest(context.Background())
}

func (e *htmlEncoder) end(out []byte, s *Summary) []byte {
	explained := map[rule.ID]rule.Rule{}
	for _, r := range catalogue() {
		if e.rules[r.ID] {
			explained[r.ID] = r
		}
	}
	out = onefile.AppendValue(append(out, "\n],\"rules\":"...), explained)
	return fmt.Appendf(out, "}%s<noscript><p>The findings are drawn by a script. Where a server forbids that, save this file and open the copy.</p></noscript>\n"+
		"<footer>%s. Checked by dumpcheck %s. Of the files' bytes, this report holds only those around findings.</footer>\n",
		onefile.EndData, s, html.EscapeString(e.Version))
}
