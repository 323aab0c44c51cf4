package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/ci/internal/guest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/verdicts/loads"
)

// An answer is what loader/loader.c wrote about one object.
type answer struct {
	attempts []attempt
	values   map[string]string // by function and number
}

type attempt struct {
	failed   bool
	programs []string
	log      string
}

// misfit matches how libbpf and the verifier word the failures that --target looks for.
var misfit = regexp.MustCompile(strings.Join([]string{
	"invalid func unknown#", "failed to resolve CO-RE relocation", "failed to relocate", "failed to patch insn", "wasn't resolved",
	"extern \\(.*(not found|incompatible|invalid|doesn't fit|implies)", "\\(strong\\): not resolved", "failed to find kernel BTF type ID", "missing BPF prog type",
	"struct_ops init_kern",
}, "|"))

func (a attempt) outcome() loads.Outcome {
	switch {
	case !a.failed:
		return loads.Loaded
	case misfit.MatchString(a.log):
		return loads.Misfit
	}
	return loads.Other
}

// ask returns a kernel's answer for each object. It boots the kernel for those that it has not had yet.
func (t *trial) ask(k kernel, objects []object) (answers []answer) {
	read := func(path ...string) []byte { return must(os.ReadFile(filepath.Join(path...))) }
	loader := read(t.work, "init")
	said := filepath.Join(t.work, "said", filepath.Base(k.folder), digest(loader))
	var files []guest.File
	for _, o := range objects {
		if _, err := os.Stat(filepath.Join(said, digest(o.data))); err != nil {
			files = append(files, guest.File{Name: "in/" + digest(o.data), Data: o.data})
		}
	}
	if files != nil {
		log.Printf("asking Linux %s about %d objects", k.Release(), len(files))
		output, console, err := guest.Machine{Image: k.Name(), Params: "lsm=bpf mitigations=off no_timer_check"}.Run(context.Background(), append(files,
			guest.File{Name: "init", Data: loader}, guest.File{Name: "module.ko", Data: read(k.folder, "veth.ko")},
			guest.File{Name: "boot/config-" + filepath.Base(k.folder), Data: read(k.folder, "config")}))
		succeed(err)
		parts := strings.Split("\n"+strings.ReplaceAll(string(output), "\r", ""), "\nobject ")[1:]
		if len(parts) != len(files) {
			succeed(fmt.Errorf("%d of %d answers:\n%s", len(parts), len(files), console))
		}
		for _, part := range parts {
			name, text, _ := strings.Cut(part, "\n")
			save(filepath.Join(said, name), []byte(text))
		}
	}
	for _, o := range objects {
		answers = append(answers, parseAnswer(string(read(said, digest(o.data)))))
	}
	return answers
}

func parseAnswer(text string) answer {
	a := answer{values: map[string]string{}}
	var off []string
	var log string
	for line := range strings.Lines(text) {
		switch words := strings.Fields(line); words[0] {
		case "value":
			a.values[words[1]+" "+words[2]] = words[3]
		case "log":
			log += "\t" + strings.TrimPrefix(line, "log ")
		case "loads":
			a.attempts = append(a.attempts, attempt{programs: off})
		case "fails":
			failure := attempt{true, slices.Clone(off), log}
			if culprit := words[1]; culprit != "-" {
				failure.programs, off = []string{culprit}, append(off, "!"+culprit)
			}
			a.attempts, log = append(a.attempts, failure), ""
		}
	}
	return a
}
