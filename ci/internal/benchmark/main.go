// Benchmark measures dumpcheck beside its peers, and on the worst inputs known. It prints
// tables in Markdown, and marks each figure that misses its target. Run it through
// ci/benchmark, which builds the programs that it starts.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// A bench is one run. A failure ends it, since no figure is then worth having.
type bench struct {
	dir    string // of the programs and the inputs
	kernel string // an unpacked Debian package
	only   *regexp.Regexp
}

func main() {
	log.SetFlags(0)
	var b bench
	flag.StringVar(&b.dir, "dir", "", "the `folder` that holds the programs, and takes the inputs")
	flag.StringVar(&b.kernel, "kernel", "", "the `folder` into which a Debian kernel package is unpacked")
	only := flag.String("run", "", "measure only the rows whose table or name matches this `regexp`; the tables are peers, containers, growth, page and worst")
	profile := flag.String("profile", "", "measure nothing, and write a `file` such as ../cmd/dumpcheck/default.pgo")
	archive := flag.Bool("archive", false, "measure nothing, and write a job archive of 4 GiB to standard output")
	flag.Parse()
	if *archive {
		writeArchive(os.Stdout)
		return
	}
	if *profile != "" {
		b.writeProfile(*profile)
		return
	}
	b.only = must(regexp.Compile(*only))

	b.table("peers", "| Work | dumpcheck | Beside | Result | Target |", slices.Concat(b.peers(), []row{b.targetRow()}, b.dumps(), []row{b.stackshotsRow()}))
	b.table("containers", "| Work | dumpcheck | Beside | Result | Target |", b.containers())
	b.table("growth", "| Input | Time | Memory | Ten times that: time | Memory |", b.growth())
	b.table("page", "| In the browser | Result | Longest pause of the page | Target |", b.page())
	b.table("worst", "| Input | Verdict | `check` | `show` | Time beside a tenth of it |", b.worst())
}

// A row measures one thing, and returns its cells after the first.
type row struct {
	name    string
	measure func() []string
}

func (b bench) table(name, header string, rows []row) {
	header = "\n" + header + "\n" + strings.Repeat("|---", strings.Count(header, "|")-1) + "|\n"
	for _, r := range rows {
		if b.only.MatchString(name) || b.only.MatchString(r.name) {
			fmt.Printf("%s| %s | %s |\n", header, r.name, strings.Join(r.measure(), " | "))
			header = ""
		}
	}
}

// judged marks a figure that falls short.
func judged(holds bool, format string, args ...any) string {
	if !holds {
		format += " **(short)**"
	}
	return fmt.Sprintf(format, args...)
}

func (b bench) path(name string) string { return filepath.Join(b.dir, name) }

func (b bench) write(name string, data []byte) (path string) {
	succeed(os.WriteFile(b.path(name), data, 0o666))
	return b.path(name)
}

func (b bench) dumpcheck(args ...string) command {
	return command{args: append([]string{b.path("dumpcheck")}, args...)}
}

func succeed(err error) {
	if err != nil {
		log.Fatal("bench: ", err)
	}
}

func must[T any](value T, err error) T {
	succeed(err)
	return value
}
