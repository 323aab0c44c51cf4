// Package onefile writes HTML documents that hold their own style, program and data,
// and whose content security policy lets them load nothing else.
package onefile

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html"
	"io/fs"
	"path"
	"regexp"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

// A Document is what a page needs beside its body. All of it is ours, not an input's.
type Document struct {
	Title, Style string
	// Script is a module, which runs once all of the body is there.
	Script string
	// Workers lets the script compile WebAssembly, and start workers from its own text.
	Workers bool
}

// icon is a strip of parts with a mark on it. Without one, a browser asks its server.
const icon = `data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 16 16'%3E` +
	`%3Cpath d='M0 7h4v8H0z' fill='%233b82f6'/%3E%3Cpath d='M5 7h11v8H5z' fill='%2314b8a6'/%3E%3Cpath d='M5 1h10l-5 9z' fill='%23e5383b'/%3E%3C/svg%3E`

// AppendHead appends all that comes before the content of the body.
func (d Document) AppendHead(out []byte) []byte {
	policy := "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src " + digest(d.Style) + "; script-src " + digest(d.Script)
	if d.Workers {
		policy += " 'wasm-unsafe-eval'; worker-src blob:"
	}
	return fmt.Appendf(out, `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="%s">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>%s</title>
<link rel="icon" href="%s">
<style>%s</style>
<script type="module">%s</script>
<body>
`, policy, html.EscapeString(d.Title), icon, d.Style, d.Script)
}

func digest(content string) string {
	sum := sha256.Sum256([]byte(content))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// EndData closes what [BeginData] opens.
const EndData = "</script>\n"

// BeginData opens a block of JSON for the script to read.
func BeginData(out []byte, id string) []byte {
	return fmt.Appendf(out, `<script type="application/json" id="%s">`, id)
}

// AppendValue appends one of our own values to such a block. No string in it can end the block.
func AppendValue[V any](out []byte, value V) []byte {
	encoded, err := json.Marshal(value) // which escapes "<"
	if err != nil {
		panic(err) // only a type can be at fault, never an input
	}
	if !bytes.ContainsFunc(encoded, func(r rune) bool { return r > '~' }) {
		return append(out, encoded...)
	}
	return text.AppendJSONDocument(out, encoded)
}

// Link joins a JavaScript module and all that it imports into one, so that no bundler
// is needed to build from source. The modules must import by lines of the form
// `import { a, b } from "./c.js";`, export by declarations, and give no two things at
// their top levels the same name.
func Link(files fs.FS, entry string) (string, error) {
	l := linker{files: files, seen: map[string]bool{}, imports: regexp.MustCompile(`(?m)^(?:import \{[\w, ]+\} from "(\.[^"]+)";\n|export )`)}
	err := l.add(entry)
	return l.out.String(), err
}

type linker struct {
	files   fs.FS
	imports *regexp.Regexp
	seen    map[string]bool
	out     strings.Builder
}

func (l *linker) add(name string) error {
	if l.seen[name] {
		return nil
	}
	l.seen[name] = true
	source, err := fs.ReadFile(l.files, name)
	if err != nil {
		return err
	}
	for _, match := range l.imports.FindAllSubmatch(source, -1) {
		if imported := string(match[1]); imported != "" {
			if err := l.add(path.Join(path.Dir(name), imported)); err != nil {
				return err
			}
		}
	}
	l.out.Write(l.imports.ReplaceAll(source, nil))
	return nil
}
