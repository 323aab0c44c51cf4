package main

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/spf13/cobra/doc"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/testkit/goldentest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
)

func TestManPages(t *testing.T) {
	root, dir := newRootCommand(), t.TempDir()
	root.DisableAutoGenTag = true
	date := time.Date(2026, time.December, 1, 0, 0, 0, 0, time.UTC)
	require.NoError(t, doc.GenManTree(root, &doc.GenManHeader{Section: "1", Date: &date, Source: "dumpcheck", Manual: "User Commands"}, dir))
	for name, page := range filesBelow(t, dir, ".1") {
		goldentest.Require(t, filepath.Join(projectRoot, "docs", "man", name), []byte(page))
	}
}

// filesBelow returns the content of the files with one of the endings, by their relative paths.
func filesBelow(t *testing.T, dir string, endings ...string) map[string]string {
	t.Helper()
	files := map[string]string{}
	require.NoError(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() && (path == ".git" || path == ".cache" || entry.Name() == "node_modules") { // in a worktree, .git is a file
			return fs.SkipDir
		}
		if slices.Contains(endings, filepath.Ext(path)) {
			content, err := os.ReadFile(filepath.Join(dir, path))
			files[path] = string(content)
			return err
		}
		return nil
	}))
	return files
}

// blocks returns the fenced blocks of a page that are in a language.
func blocks(page, language string) (all []string) {
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```$").FindAllStringSubmatch(page, -1) {
		all = append(all, match[1])
	}
	return all
}

// In a console block, a line of "..." stands for any lines.
func TestTranscriptsInTheManual(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("skipped: the transcripts are from Linux")
	}
	for name, page := range filesBelow(t, projectRoot, ".md") {
		for i, transcript := range blocks(page, "console") {
			t.Run(fmt.Sprint(name, "#", i+1), func(t *testing.T) {
				t.Parallel()
				dir := workplace(t)
				for _, step := range strings.Split("\n"+transcript, "\n$ ")[1:] {
					command, want, _ := strings.Cut(step, "\n")
					if program, _, _ := strings.Cut(command, " "); !strings.Contains(program, "=") {
						samples.Tool(t, program)
					}
					shell := exec.CommandContext(t.Context(), "sh", "-c", command)
					shell.Dir = dir
					said, _ := shell.CombinedOutput() // a transcript that cares prints the status
					pattern := strings.ReplaceAll("\n"+regexp.QuoteMeta(strings.TrimSpace(want)), "\n"+`\.\.\.`, `(\n.*)*`)
					assert.Regexp(t, `\A`+pattern+`\z`, "\n"+strings.TrimSpace(string(said)), "$ %s\n%s", command, said)
				}
			})
		}
	}
}

// workplace returns a folder with what the transcripts take for granted: the real files
// with their sources, and an unpacked kernel package whose module is of another build.
func workplace(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	for _, sub := range []string{"golden/files", "golden/src"} {
		require.NoError(t, os.CopyFS(filepath.Join(dir, sub), os.DirFS(filepath.Join(projectRoot, sub))))
	}
	for _, c := range btfCases() {
		if c.Name == "base-of-next-release" {
			for path, data := range map[string][]byte{"root/boot/vmlinuz-6.12.9": c.Base, "root/lib/modules/6.12.9/driver.ko": c.Data} {
				require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, path)), 0o777))
				require.NoError(t, os.WriteFile(filepath.Join(dir, path), data, 0o666))
			}
		}
	}
	return dir
}

var btfCases = sync.OnceValue(func() []corpus.Case { return corpus.Cases(corpus.BTF) })

func TestCodeInTheManualIsFromFilesThatAreTested(t *testing.T) {
	squeeze := func(code string) string { return strings.Join(strings.Fields(code), " ") }
	for language, ending := range map[string]string{"go": ".go", "yaml": ".yml"} {
		var sources strings.Builder
		for _, source := range filesBelow(t, projectRoot, ending) {
			sources.WriteString(squeeze(source))
		}
		for name, page := range filesBelow(t, projectRoot, ".md") {
			for _, code := range blocks(page, language) {
				assert.True(t, strings.Contains(sources.String(), squeeze(code)), "%s: no file has\n%s", name, code)
			}
		}
	}
}

func TestLinksInTheManual(t *testing.T) {
	for name, page := range filesBelow(t, projectRoot, ".md") {
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[#)]`).FindAllStringSubmatch(page, -1) {
			_, err := os.Stat(filepath.Join(projectRoot, filepath.Dir(name), link[1]))
			assert.NoError(t, err, name)
		}
	}
}
