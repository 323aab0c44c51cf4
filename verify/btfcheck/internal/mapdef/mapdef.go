// Package mapdef reads the definitions of maps in an object's .maps section. They hold no
// data: each is a variable whose type spells the map out.
//
//	struct {
//		int (*type)[BPF_MAP_TYPE_HASH];   __uint: a number, as the length of an array
//		long *key;                        __type: a type, and so a size
//		struct inner *values[];           __array: what a map of maps or of programs holds
//	} table SEC(".maps");
//
// The convention is libbpf's, and other loaders read it a little differently.
package mapdef

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/resolve"
)

// Section is the name of the ELF section, and of its DATASEC.
const Section = ".maps"

// Rule is broken by a definition that a loader refuses.
var Rule = &rule.Rule{
	ID: "kernel.loader-map", Severity: rule.Error,
	Source:  "libbpf, src/libbpf.c, parse_btf_map_def; cilium/ebpf, elf_reader.go, mapSpecFromBTF; aya, aya-obj/src/obj.rs",
	Summary: "Each map of an object is defined in a way that the loader can read.",
	Why:     "The loader otherwise refuses to open the object.",
	Hint:    "define it as a global struct in .maps, with the macros __uint, __type and __array of bpf_helpers.h",
}

// A Dialect is one loader's way of reading definitions.
type Dialect uint8

// The dialects.
const (
	Libbpf Dialect = iota
	Cilium
	Aya
)

// String returns the name of the loader.
func (d Dialect) String() string { return [...]string{"libbpf", "cilium/ebpf", "aya"}[d] }

// Refusal ends the format of a message about what a loader refuses. Its argument is the dialect.
const Refusal = ", so %s refuses the object"

// A Type is a value of Linux's enum bpf_map_type.
type Type uint32

// The types that loaders treat apart.
const (
	ProgArray   Type = 3
	ArrayOfMaps Type = 12
	HashOfMaps  Type = 13
	Arena       Type = 33
)

// A Map is a variable of the section.
type Map struct {
	Name []byte
	Var  btf.Type
	*Definition
}

// A Definition is what a struct says of a map. What it does not say is zero.
type Definition struct {
	Type Type
	// TypeSite is the member that gives the type.
	TypeSite           btfsite.Site
	Key, Value         btf.TypeID
	KeySize, ValueSize uint32
	// Inner is what a map of maps holds.
	Inner *Definition
	// FirstSlot is the offset of the field values, which follows the type.
	FirstSlot uint64
}

// maxName is how much of a name is read.
const maxName = 1024

type reader struct {
	findings.List
	spec    *btf.Spec
	dialect Dialect
	read    map[place]*Definition // since any number of maps may share a struct
}

// A place is a struct, as the definition of a map or of what a map holds.
type place struct {
	id    btf.TypeID
	inner bool
}

// Read returns the maps of the first DATASEC .maps, as far as they can be read, and what
// the loader refuses. The findings' offsets are those of the spec's bytes.
func Read(spec *btf.Spec, dialect Dialect) ([]Map, []rule.Finding) {
	r := reader{spec: spec, dialect: dialect, read: map[place]*Definition{}}
	for t := range spec.Types() {
		if t.Kind() == btf.KindDatasec && string(spec.Name(t.Name(), len(Section)+1)) == Section {
			maps := r.section(t)
			return maps, r.All()
		}
	}
	return nil, nil
}

func (r *reader) section(section btf.Type) (maps []Map) {
	seen := map[btf.TypeID]bool{}
	for i := range section.Vlen() {
		at, v := btfsite.Of(r.spec, section.ID).Item(i), r.spec.Type(section.Entry(i).Var)
		if v.Kind() != btf.KindVar {
			r.refuse(at, "the entry is %s, not a VAR", btfsite.Of(r.spec, section.Entry(i).Var))
		} else if t := resolve.Bare(r.spec, v.Target()); t.Kind() != btf.KindStruct {
			r.refuse(at, "the map's type is %s, not a STRUCT", btfsite.Of(r.spec, t.ID))
		} else if !seen[v.ID] {
			seen[v.ID] = true
			maps = append(maps, Map{r.spec.Name(v.Name(), maxName), v, r.definition(place{id: t.ID})})
		}
	}
	return maps
}

func (r *reader) refuse(at btfsite.Site, format string, args ...any) findings.Detail {
	return r.Report(Rule, at.Span(), format+Refusal, append(args, r.dialect)...).Where("%s", at)
}

func (r *reader) definition(p place) *Definition {
	if d, ok := r.read[p]; ok {
		return d
	}
	t, d := r.spec.Type(p.id), &Definition{}
	r.read[p] = d
	typed := false // or refused for its type already
	for i := range t.Vlen() {
		m := t.Member(i)
		f := field{reader: r, of: d, inner: p.inner, last: i == t.Vlen()-1, at: btfsite.Of(r.spec, p.id).Item(i), id: m.Type}
		name := btfsite.Name(r.spec, m.Name)
		if f.read(name); string(name) == "values" {
			d.FirstSlot = uint64(m.BitOffset / 8)
		}
		typed = typed || string(name) == "type" && (d.Type != 0 || d.TypeSite != f.at)
	}
	if !typed && r.dialect == Libbpf {
		r.refuse(btfsite.Of(r.spec, p.id), "the definition gives the map no type").Hint("add one, such as __uint(type, BPF_MAP_TYPE_HASH)")
	}
	return d
}
