package golden_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/testkit/caseopts"
	"github.com/dumpcheck/dumpcheck/internal/testkit/goldentest"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/render"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

func TestReportsOnCases(t *testing.T) {
	for _, format := range corpus.Formats() {
		t.Run(string(format), func(t *testing.T) {
			var entries []goldentest.Entry
			for _, c := range corpus.Cases(format) {
				entries = append(entries, goldentest.Entry{Name: c.Path(), About: c.Description, Make: func(t *testing.T) []byte {
					t.Helper()
					opts, err := caseopts.For(c)
					require.NoError(t, err)
					result, err := verify.Bytes(t.Context(), c.Data, opts)
					require.NoError(t, err)
					result.Path = c.Name
					return render.AppendFindings(nil, result, false)
				}})
			}
			goldentest.RequireEach(t, filepath.Join("reports", string(format)+".txt"), entries)
		})
	}
}

// realFiles returns the paths of the real files, with slashes.
func realFiles(t *testing.T) (paths []string) {
	t.Helper()
	entries, err := os.ReadDir("files")
	require.NoError(t, err)
	for _, entry := range entries {
		paths = append(paths, "files/"+entry.Name())
	}
	return paths
}

func TestReportsOnRealFiles(t *testing.T) {
	for format, ext := range map[render.Format]string{
		render.Text: "txt", render.JSON: "json", render.SARIF: "sarif", render.JUnit: "xml", render.GitHub: "github.txt",
	} {
		var out bytes.Buffer
		w := render.NewWriter(&out, format, render.Options{Version: "golden"})
		require.NoError(t, verify.Batch{}.Check(t.Context(), realFiles(t), w.Write))
		require.NoError(t, w.Close())
		goldentest.Require(t, "reports/files."+ext, out.Bytes())
	}
}

func TestShowOfRealFiles(t *testing.T) {
	for _, path := range realFiles(t) {
		result, err := verify.File(t.Context(), path, verify.Options{KeepModel: true})
		require.NoError(t, err)
		var asText, asJSON bytes.Buffer
		require.NoError(t, show.Text(&asText, result.Model, show.Options{}))
		require.NoError(t, show.JSON(&asJSON, result.Model, show.Options{}))
		goldentest.Require(t, "show/"+filepath.Base(path)+".txt", asText.Bytes())
		goldentest.Require(t, "show/"+filepath.Base(path)+".json", asJSON.Bytes())
	}
}

func TestRealFilesAreInvalidWhereverCut(t *testing.T) {
	for _, path := range realFiles(t) {
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		const step = 64
		for from := 0; from < len(data); from += step {
			t.Run(fmt.Sprint(path, "/", from), func(t *testing.T) {
				for size := from; size < min(from+step, len(data)); size++ {
					result, err := verify.Bytes(t.Context(), data[:size], verify.Options{})
					require.NoError(t, err)
					require.Equal(t, verify.Invalid, result.Status, "cut to %d bytes", size)
				}
			})
		}
	}
}

func TestRulesPage(t *testing.T) {
	page := []byte(`# Rules

<!-- Generated from the catalogue by: go test ./golden -update -->

An error makes a file invalid; a warning does so only under ` + "`--strict`" + `. The severity here is the default: a finding
carries its own, which can differ by profile or by producer. A fatal rule leaves part of the input unchecked, and so cannot
be disabled. ` + "`dumpcheck explain RULE`" + ` adds the usual cause and cure.
`)
	cell := strings.NewReplacer("|", `\|`, "<", `\<`, "*", `\*`, "_", `\_`, "[", `\[`, "`", "\\`", `\`, `\\`, "$", `\$`).Replace
	area := ""
	for _, r := range verify.Rules() {
		if r.ID.Area() != area {
			area = r.ID.Area()
			page = fmt.Appendf(page, "\n## %s\n\n| Rule | Severity | Demand, and why | Source |\n|---|---|---|---|\n", area)
		}
		severity := string(r.Severity)
		if r.Fatal {
			severity += ", fatal"
		}
		page = fmt.Appendf(page, "| `%s` | %s | %s %s | %s |\n", r.ID, severity, cell(r.Summary), cell(r.Why), cell(r.Source))
	}
	goldentest.Require(t, "../docs/rules.md", page)
}

func TestCatalogueIsComplete(t *testing.T) {
	seen := map[rule.ID]bool{}
	for _, r := range verify.Rules() {
		require.False(t, seen[r.ID], "two rules have the id %s", r.ID)
		seen[r.ID] = true
		require.Regexp(t, `^[a-z]+\.[a-z0-9]+(-[a-z0-9]+)*$`, r.ID)
		require.Contains(t, []rule.Severity{rule.Error, rule.Warning}, r.Severity, r.ID)
		require.Regexp(t, `^.{10,}\.$`, r.Summary, r.ID)
		require.Regexp(t, `^.{10,}\.$`, r.Why, r.ID)
		require.Regexp(t, `^.{10,}[^.]$`, r.Hint, r.ID)
		require.NotEmpty(t, r.Source, r.ID)
	}
}
