package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"html"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/onefile"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

const (
	frontEnd = "verify/render/internal/web"
	program  = "./verify/render/internal/worker"
)

// A bundle is what the page's script reads from the document.
type bundle struct {
	Rules    map[rule.ID]rule.Rule `json:"rules"`
	Formats  []verify.Format       `json:"formats"`
	Examples []example             `json:"examples"`
	Worker   string                `json:"worker"`
	Program  []byte                `json:"program"`
}

// A checkout is the top folder of the repository.
type checkout string

func (c checkout) build() ([]byte, error) {
	web := os.DirFS(filepath.Join(string(c), frontEnd))
	var failures []error
	try := func(content string, err error) string {
		failures = append(failures, err)
		return content
	}
	goRoot := strings.TrimSpace(try(c.goTool("env", "GOROOT")))
	document := onefile.Document{
		Title: "dumpcheck", Script: try(onefile.Link(web, "page/page.js")), Workers: true,
		Style: try(read(web, "view/view.css")) + try(read(web, "page/page.css")),
	}
	b := bundle{
		Rules: map[rule.ID]rule.Rule{}, Formats: verify.Formats(),
		Worker:  `"use strict";` + try(read(os.DirFS(goRoot), "lib/wasm/wasm_exec.js")) + try(onefile.Link(web, "page/worker.js")),
		Program: pack(try(c.compile())),
	}
	for _, r := range verify.Rules() {
		b.Rules[r.ID] = r
	}
	var err error
	b.Examples, err = c.examples()

	out := append(document.AppendHead(nil), try(read(web, "page/body.html"))...)
	out = fmt.Appendf(out, "<footer>This page is one file, which works offline too. <details><summary>Licences</summary><pre>%s</pre></details></footer>\n",
		html.EscapeString(try(c.licences(goRoot))))
	// The bundle comes last, so that the rest is seen while it loads.
	out = append(onefile.AppendValue(onefile.BeginData(out, "bundle"), b), onefile.EndData...)
	return out, errors.Join(append(failures, err)...)
}

func read(files fs.FS, name string) (string, error) {
	content, err := fs.ReadFile(files, name)
	return string(content), err
}

// goTool runs the go command for WebAssembly, and returns what it prints.
func (c checkout) goTool(args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Env, cmd.Stderr = string(c), append(os.Environ(), "GOOS=js", "GOARCH=wasm"), os.Stderr
	out, err := cmd.Output()
	return string(out), err
}

func (c checkout) compile() (string, error) {
	dir, err := os.MkdirTemp("", "page")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // it is only temporary
	if _, err := c.goTool("build", "-ldflags=-s -w", "-o", filepath.Join(dir, "wasm"), program); err != nil {
		return "", err
	}
	return read(os.DirFS(dir), "wasm")
}

func pack(content string) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(content)) // memory takes all
	_ = w.Close()
	return packed.Bytes()
}

// licences returns those of all that is linked in, which must go with it.
func (c checkout) licences(goRoot string) (string, error) {
	listed, err := c.goTool("list", "-deps", "-f", "{{with .Module}}{{.Path}} {{.Dir}}{{end}}", program)
	if err != nil {
		return "", err
	}
	var all strings.Builder
	for _, line := range append(slices.Compact(slices.Sorted(strings.Lines(listed))), "Go "+goRoot) {
		module, dir, _ := strings.Cut(strings.TrimSpace(line), " ")
		names, _ := fs.Glob(os.DirFS(dir), "LICEN[CS]E*") // the pattern is sound
		if len(names) == 0 {
			return "", fmt.Errorf("%s has no licence", module)
		}
		licence, err := read(os.DirFS(dir), names[0])
		if err != nil {
			return "", err
		}
		fmt.Fprintf(&all, "==== %s\n\n%s\n", module, licence)
	}
	return all.String(), nil
}
