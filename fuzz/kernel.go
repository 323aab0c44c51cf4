package fuzz

import (
	"bytes"
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfgen"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

// FuzzBTFKernel takes raw BTF or an object, under the kernel profile of an old, the
// default and the newest version, each alone and all at once.
func FuzzBTFKernel(data []byte) int { return lotOf(data).btfKernel(data) }

func (l lot) btfKernel(data []byte) int {
	versions, loaders := some(l, rarely, "4.18", verify.DefaultKernel, "7.3"), some(l, rarely, btfcheck.Cilium, btfcheck.Aya)
	switch {
	case l.draws(rarely):
		l.compareKernels(data)
		for _, loader := range loaders {
			if elf.HasMagic(data) {
				l.check(data, verify.Options{Format: verify.BTF, Kernel: "5.10,7.3", Loader: loader})
			}
		}
	case l.draws(often) && elf.HasMagic(data):
		l.check(data, verify.Options{Format: verify.BTF, Kernel: versions[0], Loader: loaders[0]})
	default:
		l.refusalOn(versions[0], data)
	}
	return interest(btf.HasMagic(data) || elf.HasMagic(data))
}

// compareKernels holds single releases against a range, and against the default profile.
func (l lot) compareKernels(data []byte) {
	if !l.draws(4 * rarely) {
		l++ // which spares each of these checks its pipe
	}
	refusal := l.refusalOn(verify.DefaultKernel, data)
	alone := []rule.ID{l.refusalOn("4.18", data), l.refusalOn("7.3", data), refusal}
	if together := l.check(data, verify.Options{Format: verify.BTF, Kernel: "all"}); together.Status != verify.Unchecked {
		for _, id := range alone {
			demand(id == "" || slices.ContainsFunc(together.Findings, func(f rule.Finding) bool { return f.Rule == id }), "a range lacks the %s of one release", id)
		}
	}
	if refusal != "" && !elf.HasMagic(data) && !ofKernelAlone(refusal) {
		// The two profiles share no rule, so each is a check on the other.
		ordinary := l.check(data, verify.Options{Format: verify.BTF})
		demand(len(ordinary.Findings) > 0, "the default profile says nothing of a breach of %s", refusal)
	}
}

// refusalOn returns a rule by which a kernel refuses.
func (l lot) refusalOn(version string, data []byte) rule.ID {
	return oneRefusalEach(l.check(data, verify.Options{Format: verify.BTF, Kernel: version}))
}

// oneRefusalEach demands that the kernel refuses the file, or each of its members, but once.
// It returns the last refusal. A loader's own has no errno.
func oneRefusalEach(report verify.Report) (last rule.ID) {
	// Members can share a name, so those on one path are counted together.
	path := func(layers []string) string { return strings.Join(layers, "\n") }
	left := map[string]int{path(nil): 1}
	for _, m := range report.Members {
		left[path(m.Within)]++
	}
	for _, f := range report.Findings {
		if f.Rule.Area() != "kernel" || f.Severity != rule.Error || strings.HasPrefix(string(f.Rule), "kernel.loader-") {
			continue
		}
		owner := f.Within
		for _, known := left[path(owner)]; !known; _, known = left[path(owner)] {
			owner = owner[:len(owner)-1]
		}
		demand(left[path(owner)] > 0 && f.Errno != "", "a second refusal, or one without an errno: %v", f)
		left[path(owner)]--
		last = f.Rule
	}
	return last
}

// ofKernelAlone reports whether well-formed BTF may break a rule without a warning: by
// the order of its ids, its byte order or pointers, special fields, or by being new.
func ofKernelAlone(id rule.ID) bool {
	return slices.ContainsFunc([]string{
		"depth", "modifier-chain", "tag-order", "magic", "member-outside", "array-size", "entry-size",
		"field-", "kptr", "contains-", "node-", "ownership", "too-new", "header-tail", "info-bits",
	}, func(prefix string) bool { return strings.HasPrefix(string(id), "kernel."+prefix) })
}

// A graphEdit changes one field of one record.
type graphEdit struct {
	Kind, Record, Field, Sort uint8
	Small                     uint8
	Large                     uint32
}

// FuzzBTFGraph edits a generated graph of types, in sound framing.
func FuzzBTFGraph(data []byte) int { return lotOf(data).btfGraph(data) }

func (l lot) btfGraph(data []byte) int {
	var plan struct {
		Seed  uint16
		Edits []graphEdit
	}
	fill(&plan, data, 0, 0, 6)
	model := btfgen.Model(uint64(plan.Seed))
	for _, e := range plan.Edits {
		e.apply(model)
	}
	encoded := model.Encode()
	for _, harness := range some(l, often, l.btfKernel, l.btf) {
		harness(encoded)
	}
	return 1
}

func (e graphEdit) apply(m *btf.Model) {
	r := e.record(m)
	switch f, sort := btfgen.FieldsOf(r), e.Sort%8; {
	case sort < 3 && len(f.IDs) > 0:
		*f.IDs[int(e.Field)%len(f.IDs)] = btf.TypeID(int(e.Small) % (len(m.Types) + 2))
	case sort < 6 && len(f.Numbers) > 0:
		n := f.Numbers[int(e.Field)%len(f.Numbers)]
		edges := []uint32{0, *n - 1, *n + 1, *n + 8, uint32(e.Small), e.Large, 1 << 29, 1 << 31, math.MaxUint32 - 7, math.MaxUint32}
		*n = edges[int(e.Small)%len(edges)]
	case sort == 6:
		*f.Names[int(e.Field)%len(f.Names)] = m.Types[int(e.Small)%len(m.Types)].Name
	default:
		r.Kind, r.Flag = btf.Kind(e.Small%20), e.Field%2 == 1
	}
}

// record picks a kind first, so that rare ones get their share of the edits.
func (e graphEdit) record(m *btf.Model) *btf.Record {
	byKind := map[btf.Kind][]*btf.Record{}
	for i := range m.Types {
		byKind[m.Types[i].Kind] = append(byKind[m.Types[i].Kind], &m.Types[i])
	}
	records := byKind[slices.Sorted(maps.Keys(byKind))[int(e.Kind)%len(byKind)]]
	return records[int(e.Record)%len(records)]
}

// FuzzBTFExt takes a compiler's object, or its .BTF.ext alone.
func FuzzBTFExt(data []byte) int { return lotOf(data).btfExt(data) }

func (l lot) btfExt(data []byte) int {
	l.check(data, verify.Options{Format: verify.BTF})
	if elf.HasMagic(data) && !l.draws(often) {
		return 1
	}
	section := sectionOf(data, btf.ExtSectionName)
	var ext *btf.Ext
	var err error
	proportionate(section, func(context.Context) { ext, err = btf.ParseExt(section, limits()) })
	if !parsed(section, err) {
		return 0
	}
	sameBytes(section, ext.Encode())
	return 1
}

func extObjects() [][]byte {
	return slices.DeleteFunc(files(corpus.BTF)(), func(data []byte) bool { return !bytes.Contains(data, []byte(btf.ExtSectionName)) })
}
