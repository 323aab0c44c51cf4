package main

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

const (
	module        = "github.com/dumpcheck/dumpcheck"
	runtimeFolder = "internal/mutant"
)

// isSubject reports whether a package is a parser, a verifier or a part of the unwrapping.
func isSubject(folder string) bool {
	top, _, _ := strings.Cut(folder, "/")
	isVerifier := top == "verify" && strings.Contains(folder, "check") && !strings.HasSuffix(folder, "test")
	return top == "parse" || isVerifier || strings.HasPrefix(folder, "internal/unwrap/")
}

// An overlay is a changed view of the tree, which stays as it is.
type overlay struct {
	root, work string
	tests      map[string][]string // that are hooked and chosen, by folder
	Replace    map[string]string
}

func (o *overlay) put(name string, source []byte) error {
	edited := filepath.Join(o.work, "source", name+".txt")
	o.Replace[filepath.Join(o.root, name)] = edited
	return errors.Join(os.MkdirAll(filepath.Dir(edited), 0o777), os.WriteFile(edited, source, 0o666))
}

// newOverlay compiles all mutants into the subjects.
func newOverlay(root, work string) (o *overlay, mutants []Mutant, err error) {
	o = &overlay{root, work, map[string][]string{}, map[string]string{}}
	runtime, err := filepath.Glob(filepath.Join(root, "ci/internal/mutants/mutant/*.go"))
	if err != nil {
		return nil, nil, err
	}
	for _, file := range runtime {
		o.Replace[filepath.Join(root, runtimeFolder, filepath.Base(file))] = file
	}
	config := packages.Config{Dir: root, Mode: packages.LoadSyntax}
	loaded, err := packages.Load(&config, "./parse/...", "./verify/...", "./internal/unwrap/...")
	if err != nil || packages.PrintErrors(loaded) > 0 {
		return nil, nil, errors.Join(errors.New("the tree does not build"), err)
	}
	slices.SortFunc(loaded, func(a, b *packages.Package) int { return strings.Compare(a.PkgPath, b.PkgPath) })
	for _, p := range loaded {
		folder := strings.TrimPrefix(p.PkgPath, module+"/")
		if !isSubject(folder) {
			continue
		}
		for i, syntax := range p.Syntax {
			m := mutator{variable: fmt.Sprint("_switches", i), info: p.TypesInfo}
			m.file = p.Fset.File(syntax.Pos())
			m.name = path.Join(folder, filepath.Base(m.file.Name()))
			if m.source, err = os.ReadFile(m.file.Name()); err == nil {
				err = o.put(m.name, m.mutate(syntax))
			}
			if err != nil {
				return nil, nil, err
			}
			mutants = append(mutants, m.mutants...)
		}
	}
	return o, mutants, nil
}

// hookFile hooks the tests in a file, and returns their names.
func (o *overlay) hookFile(name string) (tests []string, err error) {
	source, err := os.ReadFile(filepath.Join(o.root, name))
	if err != nil {
		return nil, err
	}
	files := token.NewFileSet()
	syntax, err := parser.ParseFile(files, name, source, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	source, tests = hook(rewriter{file: files.File(syntax.Pos()), source: source}, syntax)
	return tests, o.put(name, source)
}

// A suite is the test program of one package.
type suite struct {
	root    string
	folder  string // below the root
	program string
	digest  string
	tests   []string
}

func (o *overlay) build(folder string) (s *suite, err error) {
	s = &suite{root: o.root, folder: folder, tests: o.tests[folder], program: filepath.Join(o.work, strings.ReplaceAll(folder, "/", "-")+".test")}
	cmd := exec.Command("go", "-C", o.root, "test", "-c", "-vet=off", "-ldflags=-w", "-overlay", o.listFile(), "-o", s.program, "./"+folder)
	if said, err := cmd.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("building the tests of %s: %w\n%s", folder, err, said)
	}
	program, err := os.ReadFile(s.program)
	s.digest = fmt.Sprintf("%.8x", sha256.Sum256(program))
	return s, err
}

// hookTests hooks all tests, and lists the packages that have chosen ones, those with quick tests first.
// The command's tests are not among them, since they run in programs of their own.
func (o *overlay) hookTests(chosen *regexp.Regexp) (folders []string, err error) {
	listed, err := exec.Command("go", "-C", o.root, "list", "-f", `{{range .TestGoFiles}}{{$.Dir}}/{{.}}{{"\n"}}{{end}}{{range .XTestGoFiles}}{{$.Dir}}/{{.}}{{"\n"}}{{end}}`,
		"./parse/...", "./internal/unwrap/...", "./verify/btfcheck/internal/...", "./golden", "./verify/...", "./corpus", "./props", "./fuzz").Output()
	if err != nil {
		return nil, err
	}
	for file := range strings.Lines(string(listed)) {
		name := strings.TrimPrefix(strings.TrimSpace(file), o.root+"/")
		tests, err := o.hookFile(name)
		if err != nil {
			return nil, err
		}
		folder := path.Dir(name)
		for _, test := range tests {
			if chosen.MatchString(folder + ":" + test) {
				if o.tests[folder] = append(o.tests[folder], test); len(o.tests[folder]) == 1 {
					folders = append(folders, folder)
				}
			}
		}
	}
	for _, helper := range []string{"fuzztest/fuzztest.go", "goldentest/goldentest.go"} { // which start subtests
		if _, err := o.hookFile("internal/testkit/" + helper); err != nil {
			return nil, err
		}
	}
	list, err := json.Marshal(o)
	return folders, errors.Join(err, os.WriteFile(o.listFile(), list, 0o666))
}

func (o *overlay) listFile() string { return filepath.Join(o.work, "overlay.json") }
