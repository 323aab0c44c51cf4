package render

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/verify"
)

// githubEncoder writes the workflow commands that GitHub Actions turns into annotations.
type githubEncoder struct {
	Options
}

var (
	dataEscapes     = strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	propertyEscapes = strings.NewReplacer(":", "%3A", ",", "%2C")
)

func escapeData(s string) string     { return dataEscapes.Replace(s) }
func escapeProperty(s string) string { return propertyEscapes.Replace(escapeData(s)) }

// relative returns a path with slashes and, if it lies below the working directory,
// relative to that.
func (o Options) relative(path string) string {
	if rel, err := filepath.Rel(o.WorkDir, path); err == nil && filepath.IsAbs(path) && filepath.IsLocal(rel) {
		path = rel
	}
	return filepath.ToSlash(filepath.Clean(path))
}

func (githubEncoder) begin(out []byte) []byte { return out }

func (e githubEncoder) file(out []byte, r verify.Report) []byte {
	for _, f := range r.Findings {
		path := text.Escape(e.relative(r.Path))
		// The log shows only the message, so that names the file too.
		out = fmt.Appendf(out, "::%s %s,title=%s::%s\n",
			f.Severity, e.annotated(path, f.Source), escapeProperty(string(f.Rule)), escapeData(path+": "+prose(f)))
	}
	return out
}

func (githubEncoder) end(out []byte, s *Summary) []byte {
	for _, note := range s.notes {
		out = fmt.Appendf(out, "::notice::%s\n", escapeData(note))
	}
	if s.failure != nil {
		out = fmt.Appendf(out, "::error::%s\n", escapeData(text.Escape(s.failure.Error())))
	}
	return fmt.Appendln(out, s)
}
