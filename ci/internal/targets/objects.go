package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"golang.org/x/tools/txtar"

	"github.com/dumpcheck/dumpcheck/verify"
)

const programs = "internal/targets/programs"

// An object is a compiler's output.
type object struct {
	name   string
	data   []byte
	source []byte // if it is one of our own
}

func digest(data ...[]byte) string {
	return fmt.Sprintf("%.12x", sha256.Sum256(slices.Concat(data...)))
}

// compile builds each of our programs, unless it has been built before.
func (t *trial) compile() (all []object) {
	const script = `cd /tmp && clang-22 -target bpfel -O2 -g -w -fdebug-compilation-dir=. -x c -c - -o - | llvm-strip -g -`
	common := must(os.ReadFile(filepath.Join(programs, "common.h")))
	for _, path := range must(filepath.Glob(filepath.Join(programs, "*.txtar"))) {
		for _, f := range must(txtar.ParseFile(path)).Files {
			source := fmt.Appendf(nil, "#line 1 \"common.h\"\n%s#line 1 \"%s.c\"\n%s", common, f.Name, f.Data)
			built := filepath.Join(t.work, "built", digest(source))
			if _, err := os.Stat(built); err != nil {
				clang := exec.Command("chroot", t.chroot, "bash", "-o", "pipefail", "-c", script)
				clang.Stdin, clang.Stderr = bytes.NewReader(source), os.Stderr
				save(built, must(clang.Output()))
			}
			all = append(all, object{f.Name, must(os.ReadFile(built)), source})
		}
	}
	return all
}

// packaged returns the objects of the unpacked packages, those that programs embed too, each once.
func (t *trial) packaged() (all []object) {
	ctx, root, seen := context.Background(), filepath.Join(t.work, "packages"), map[string]bool{}
	add := func(name string, data []byte) {
		if !seen[digest(data)] {
			all, seen[digest(data)] = append(all, object{name: name, data: data}), true
		}
	}
	for _, path := range slices.Concat(must(filepath.Glob(root+"/*/usr/*bin/*")), must(filepath.Glob(root+"/*/usr/lib/*/bpf/*.o"))) {
		name, data := must(filepath.Rel(root, path)), must(os.ReadFile(path))
		report, _ := verify.Bytes(ctx, data, verify.Options{}) // what is no object has no members
		if report.Members == nil && report.Format == verify.BTF {
			add(name, data)
		}
		for i, m := range report.Members {
			succeed(verify.Open(ctx, bytes.NewReader(data), m.Within, verify.Options{}, func(r io.Reader) error {
				add(fmt.Sprint(name, "#", i), must(io.ReadAll(r)))
				return nil
			}))
		}
	}
	return all
}
