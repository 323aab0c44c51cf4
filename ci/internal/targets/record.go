package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/internal/testkit/verdicts/loads"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// landmarks are the names by which --target tells what a kernel can do.
const landmarks = "btf_module __x64_sys_bpf bpf_func_info_aux called bpf_prog_aux exception_cb bpf_call_arg_meta const_map_key"

// write records our own objects, what the kernels did with them, and as much of each kernel
// as those objects can ask about.
func write(folder string, own []object, kernels []kernel, tried []loads.Load) {
	succeed(os.RemoveAll(folder))
	var packed bytes.Buffer
	packer := must(gzip.NewWriterLevel(&packed, gzip.BestCompression))
	archive, words := tar.NewWriter(packer), map[string]bool{}
	for word := range strings.FieldsSeq(landmarks) {
		words[word] = true
	}
	for _, o := range own {
		succeed(archive.WriteHeader(&tar.Header{Name: o.name, Size: int64(len(o.data)), Mode: 0o644}))
		must(archive.Write(o.data))
		for _, word := range regexp.MustCompile(`\w+`).FindAllString(string(o.source), -1) {
			essential, _, _ := strings.Cut(word, "___")
			words[essential] = true
		}
	}
	succeed(errors.Join(archive.Close(), packer.Close()))
	save(filepath.Join(folder, "objects.tar.gz"), packed.Bytes())

	text := []byte("# What real kernels did when libbpf loaded the objects. Written by ci/trial targets -record.\n")
	for _, l := range tried {
		if slices.ContainsFunc(own, func(o object) bool { return o.name == l.Object }) {
			text = fmt.Appendln(text, l)
		}
	}
	save(filepath.Join(folder, "loads.txt"), text)
	for _, k := range kernels {
		k.writeExtract(filepath.Join(folder, k.Release()), words)
	}
}

func (k kernel) writeExtract(folder string, words map[string]bool) {
	var config []byte
	for line := range bytes.Lines(must(os.ReadFile(filepath.Join(k.folder, "config")))) {
		if option, _, _ := bytes.Cut(line, []byte("=")); words[string(option)] {
			config = append(config, line...)
		}
	}
	save(filepath.Join(folder, "config"), config)

	own, module := k.specs()
	e := extract{Builder: btfbuild.New(), words: words, copies: map[btf.TypeID]btf.TypeID{btf.Void: btf.Void}}
	save(filepath.Join(folder, "vmlinux"), e.of(own))
	if e.Builder = e.Split(); module != nil {
		save(filepath.Join(folder, "veth"), e.of(module))
	}
}

// An extract has the types, members and enumerators that bear one of some names, and what those refer to.
type extract struct {
	*btfbuild.Builder
	from   *btf.Spec
	words  map[string]bool
	copies map[btf.TypeID]btf.TypeID
}

var (
	lists  = regexp.MustCompile(`^bpf_(func_id|map_type|prog_type|attach_type)$`)
	prefix = regexp.MustCompile(`^(btf_trace|bpf_lsm|bpf_iter|bpf_struct_ops)_`)
)

func (e *extract) of(spec *btf.Spec) []byte {
	e.from = spec
	for t := range spec.Types() {
		name := e.name(t.Name())
		if t.Kind() != btf.KindDatasec && t.Kind() != btf.KindDeclTag && (e.words[name] || lists.MatchString(name) || e.words[prefix.ReplaceAllString(name, "")]) {
			e.copy(t.ID)
		}
	}
	return e.Encode()
}

func (e *extract) name(offset btf.NameOffset) string { return string(e.from.Name(offset, 1024)) }

func (e *extract) copy(id btf.TypeID) btf.TypeID {
	if known, ok := e.copies[id]; ok {
		return known
	}
	r, own := e.from.Type(id).Record(), e.Add(btf.Record{})
	e.copies[id] = own
	unwanted := func(name btf.NameOffset) bool {
		return name != 0 && !e.words[e.name(name)] && !lists.MatchString(e.name(r.Name))
	}
	r.Members = slices.DeleteFunc(r.Members, func(m btf.Member) bool { return unwanted(m.Name) })
	r.Enumerators = slices.DeleteFunc(r.Enumerators, func(v btf.Enumerator) bool { return unwanted(v.Name) })
	rename := func(name *btf.NameOffset) { *name = e.AddName(e.name(*name)) }
	for i := range r.Members {
		rename(&r.Members[i].Name)
		r.Members[i].Type = e.copy(r.Members[i].Type)
	}
	for i := range r.Params {
		rename(&r.Params[i].Name)
		r.Params[i].Type = e.copy(r.Params[i].Type)
	}
	for i := range r.Enumerators {
		rename(&r.Enumerators[i].Name)
	}
	rename(&r.Name)
	r.Target, r.Array.Element, r.Array.Index = e.copy(r.Target), e.copy(r.Array.Element), e.copy(r.Array.Index)
	*e.Record(own) = r
	return own
}
