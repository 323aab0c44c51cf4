package kernel

import "github.com/dumpcheck/dumpcheck/parse/btf"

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

// evidence is how the start of a feature is known.
type evidence uint8

const (
	inferred evidence = iota // from the history of Linux, with neither side of it at hand
	read                     // in a source or a changelog that names the release
	booted                   // on the nearest releases on both sides that Debian has
)

// A start is the first release that has a feature.
type start struct {
	release
	evidence
}

// A history says which releases have a feature: all from its start in mainline on, and
// those of an older series from a backport on.
type history struct {
	what      string
	mainline  start
	backports []start
}

var table = [...]history{
	BTF:            {"BTF", start{release{4, 18, 0}, inferred}, nil},
	Funcs:          {"Funcs", start{release{5, 0, 0}, inferred}, nil},
	KindFlag:       {"KindFlag", start{release{5, 0, 0}, inferred}, nil},
	Int128:         {"Int128", start{release{5, 1, 0}, inferred}, nil},
	Vars:           {"Vars", start{release{5, 2, 0}, inferred}, nil},
	GlobalFuncs:    {"GlobalFuncs", start{release{5, 6, 0}, inferred}, nil},
	ModuleBTF:      {"ModuleBTF", start{release{5, 11, 0}, inferred}, nil},
	Floats:         {"Floats", start{release{5, 13, 0}, inferred}, nil},
	DeclTags:       {"DeclTags", start{release{5, 16, 0}, inferred}, nil},
	TypeTags:       {"TypeTags", start{release{5, 17, 0}, inferred}, nil},
	ChainCheck:     {"ChainCheck", start{release{5, 19, 0}, inferred}, nil},
	Enum64:         {"Enum64", start{release{6, 0, 0}, inferred}, nil},
	LongNames:      {"LongNames", start{release{6, 1, 0}, inferred}, nil},
	SpecialFields:  {"SpecialFields", start{release{6, 2, 0}, inferred}, nil},
	SectionNames:   {"SectionNames", start{release{6, 9, 0}, inferred}, nil},
	DistilledBase:  {"DistilledBase", start{release{6, 11, 0}, inferred}, nil},
	AttributeTags:  {"AttributeTags", start{release{6, 15, 0}, inferred}, nil},
	LayoutSection:  {"LayoutSection", start{release{7, 1, 0}, inferred}, nil},
	WideInfo:       {"WideInfo", start{release{7, 2, 0}, inferred}, nil},
	FreeTagOrder:   {"FreeTagOrder", start{release{7, 2, 0}, inferred}, nil},
	ResilientLocks: {"ResilientLocks", start{release{7, 2, 0}, inferred}, nil},
}

// bootedReleases are those whose verdicts golden/kernel-verdicts.txt holds, in order.
var bootedReleases = []release{{6, 1, 195}, {6, 12, 121}}

// lastMinor holds the last series of each major version from 4 on.
var lastMinor = [...]int{4: 20, 5: 19, 6: 19, 7: 3}

func (h history) holdsIn(r release) bool {
	for _, b := range h.backports {
		if b.series() == r.series() && b.patch <= r.patch {
			return true
		}
	}
	return !r.before(h.mainline.release)
}

// Since returns the series that brought the feature.
func (f Feature) Since() Version { return versionOf(table[f].mainline.series()) }

func (f Feature) String() string { return table[f].what }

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
