package kernel

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// A Version is a series of Linux releases, such as 6.12.
type Version struct {
	Major, Minor int
}

// ParseVersion reads "6.12", "6.12.3", or what uname -r prints.
func ParseVersion(release string) (Version, error) {
	first, rest, _ := strings.Cut(release, ".")
	if end := strings.IndexAny(rest, ".-+_~"); end >= 0 {
		rest = rest[:end]
	}
	major, majorErr := strconv.ParseUint(first, 10, 8)
	minor, minorErr := strconv.ParseUint(rest, 10, 8)
	v := Version{int(major), int(minor)}
	switch {
	case majorErr != nil || minorErr != nil:
		return Version{}, fmt.Errorf("%q is no Linux version: write it as X.Y, such as 6.12", release)
	case !v.Has(BTF):
		return Version{}, fmt.Errorf("there is no BTF in Linux %s: it came in %s", v, BTF.Since())
	}
	return v, nil
}

func (v Version) String() string { return fmt.Sprintf("%d.%d", v.Major, v.Minor) }

// Exact reports whether this package's verdicts for the version were compared with
// those of a running kernel. ci/kernel-verdicts does that.
func (v Version) Exact() bool { return v == Version{6, 1} || v == Version{6, 12} }

// Has reports whether the version is as new as the feature.
func (v Version) Has(f Feature) bool {
	since := f.Since()
	return cmp.Or(cmp.Compare(v.Major, since.Major), cmp.Compare(v.Minor, since.Minor)) >= 0
}

// A Feature is a change to what Linux takes.
type Feature uint8

// The features, oldest first.
const (
	BTF            Feature = iota // the kinds from INT to RESTRICT
	Funcs                         // FUNC and FUNC_PROTO
	KindFlag                      // on STRUCT, UNION and FWD
	Int128                        // an INT of more than 64 bits
	Vars                          // VAR and DATASEC
	GlobalFuncs                   // a FUNC's linkage
	ModuleBTF                     // the module loader reads .BTF
	Floats                        // FLOAT
	DeclTags                      // DECL_TAG
	TypeTags                      // TYPE_TAG
	ChainCheck                    // the length of modifier chains, and the order of tags
	Enum64                        // ENUM64, and kind_flag on ENUM
	LongNames                     // 512 bytes, not 128
	SpecialFields                 // locks, lists, trees and kptrs are examined
	SectionNames                  // a DATASEC's name need only be printable
	DistilledBase                 // the module loader reads .BTF.base
	AttributeTags                 // kind_flag on DECL_TAG and TYPE_TAG
	LayoutSection                 // the header's layout fields
	WideInfo                      // 24 bits of vlen and 7 of kind
	FreeTagOrder                  // a TYPE_TAG may follow another modifier
	ResilientLocks                // bpf_res_spin_lock is a special field
)

// introduced holds all that differs by version. docs/formats/btf-kernel.md says how
// well each entry is attested.
var introduced = [...]Version{
	BTF:            {4, 18},
	Funcs:          {5, 0},
	KindFlag:       {5, 0},
	Int128:         {5, 1},
	Vars:           {5, 2},
	GlobalFuncs:    {5, 6},
	ModuleBTF:      {5, 11},
	Floats:         {5, 13},
	DeclTags:       {5, 16},
	TypeTags:       {5, 17},
	ChainCheck:     {5, 19},
	Enum64:         {6, 0},
	LongNames:      {6, 1},
	SpecialFields:  {6, 2},
	SectionNames:   {6, 9},
	DistilledBase:  {6, 11},
	AttributeTags:  {6, 15},
	LayoutSection:  {7, 1},
	WideInfo:       {7, 2},
	FreeTagOrder:   {7, 2},
	ResilientLocks: {7, 2},
}

// Since returns the first version that has the feature.
func (f Feature) Since() Version { return introduced[f] }

// KindFeature returns the feature that brought a known kind.
func KindFeature(kind btf.Kind) Feature {
	switch kind {
	case btf.KindFunc, btf.KindFuncProto:
		return Funcs
	case btf.KindVar, btf.KindDatasec:
		return Vars
	case btf.KindFloat:
		return Floats
	case btf.KindDeclTag:
		return DeclTags
	case btf.KindTypeTag:
		return TypeTags
	case btf.KindEnum64:
		return Enum64
	}
	return BTF
}

// flagFeature returns the feature that gave kind_flag a meaning on the kind, if one did.
func flagFeature(kind btf.Kind) (_ Feature, ok bool) {
	switch kind {
	case btf.KindStruct, btf.KindUnion, btf.KindFwd:
		return KindFlag, true
	case btf.KindEnum, btf.KindEnum64:
		return Enum64, true
	case btf.KindDeclTag, btf.KindTypeTag:
		return AttributeTags, true
	}
	return 0, false
}
