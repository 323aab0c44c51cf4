package main

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/corpus/conform"
	"github.com/dumpcheck/dumpcheck/internal/testkit/caseopts"
	"github.com/dumpcheck/dumpcheck/internal/testkit/goldentest"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/render"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

// promises are all that scripts may rely on, a line each.
type promises map[string]bool

// The flag -update records new promises, but never forgets one.
func TestNoPromiseIsBroken(t *testing.T) {
	const path = projectRoot + "/golden/promises.txt"
	kept := promises{}
	kept.command(newRootCommand())
	for _, r := range verify.Rules() {
		kept["rule "+string(r.ID)] = true
	}
	kept.documents(t)

	recorded, err := os.ReadFile(path)
	require.NoError(t, err)
	var broken []string
	for line := range strings.Lines(string(recorded)) {
		if line = strings.TrimSpace(line); !kept[line] {
			broken = append(broken, line)
		}
	}
	require.Empty(t, broken, "a release had these, and so every later one must")
	goldentest.Require(t, path, []byte(strings.Join(slices.Sorted(maps.Keys(kept)), "\n")+"\n"))
}

func (p promises) command(cmd *cobra.Command) {
	p["command "+cmd.CommandPath()] = true
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		flag := "flag " + cmd.CommandPath() + " --" + f.Name
		p[flag] = true
		if choices, ok := f.Value.(interface{ words() []string }); ok {
			for _, word := range choices.words() {
				p[flag+" "+word] = true
			}
		}
	})
	for _, sub := range cmd.Commands() {
		p.command(sub)
	}
}

// documents notes the fields of each JSON document, as the cases bring them out.
func (p promises) documents(t *testing.T) {
	t.Helper()
	cases := slices.DeleteFunc(corpus.Cases(), func(c corpus.Case) bool { return len(c.Data) > 1<<20 })
	for _, data := range filesBelow(t, projectRoot+"/golden/files", ".core") {
		cases = append(cases, corpus.Case{Format: corpus.Core, Data: []byte(data)})
	}
	var checked bytes.Buffer
	reports := render.NewWriter(&checked, render.JSON, render.Options{})
	for _, c := range cases {
		opts, err := caseopts.For(c)
		require.NoError(t, err)
		opts.KeepModel = true
		result, err := verify.Bytes(t.Context(), c.Data, opts)
		require.NoError(t, err)
		require.NoError(t, reports.Write(result))
		var shown bytes.Buffer
		// The keys of kcdata are Apple's, and are held against Apple's decodings.
		if c.Format != corpus.KCData && show.JSON(&shown, result.Model, show.Options{}) == nil {
			p.document(t, "show "+string(c.Format), shown.Bytes())
		}
	}
	require.NoError(t, reports.Write(verify.Report{Findings: []rule.Finding{{Omitted: 1}}}))
	require.NoError(t, reports.Close())
	p.document(t, "check", checked.Bytes())
	p.document(t, "rules", listRules(render.JSON))
	p.document(t, "conform", conform.NewReport([]conform.Result{{Outcome: conform.Crashed, Output: "oops"}}, nil).JSON())

	dir := t.TempDir()
	require.NoError(t, corpus.Export(dir, slices.DeleteFunc(cases, func(c corpus.Case) bool { return c.PeerNote == "" })))
	manifest, err := os.ReadFile(filepath.Join(dir, "manifest.json"))
	require.NoError(t, err)
	p.document(t, "manifest", manifest)
}

func (p promises) document(t *testing.T, name string, data []byte) {
	t.Helper()
	var value any
	require.NoError(t, json.Unmarshal(data, &value))
	if top, ok := value.(map[string]any); ok && name == "show paniclog" {
		// Any other key at the top is a data id.
		maps.DeleteFunc(top, func(key string, _ any) bool { return !paniclogKey.MatchString(key) })
	}
	p.fields("json "+name+" ", value)
}

var (
	paniclogKey = regexp.MustCompile(`^(ExtensiblePaniclog|extPaniclogInfo|panic(String|Flags|Header|BufferUsage)|otherString|stackshot)$`)
	uuidKey     = regexp.MustCompile(`^[0-9A-F-]{36}$`)
)

func (p promises) fields(path string, value any) {
	switch value := value.(type) {
	case []any:
		for _, element := range value {
			p.fields(path+"[]", element)
		}
	case map[string]any:
		for key, member := range value {
			field := path + "." + uuidKey.ReplaceAllString(key, "UUID")
			if p[field] = true; key != "stackshot" && key != "system" { // which hold the input's own keys
				p.fields(field, member)
			}
		}
	}
}
