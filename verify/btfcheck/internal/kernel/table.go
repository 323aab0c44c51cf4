package kernel

import (
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// A Feature is a behaviour that some releases of Linux have and others lack.
type Feature uint8

// The features, oldest first. The table says what each is.
const (
	BTF Feature = iota
	Funcs
	KindFlag
	Int128
	Vars
	SmallEnums
	GlobalFuncs
	SmallEnumMembers
	ModuleBTF
	EmptySections
	Floats
	DeclTags
	TypeTags
	ResolvedFuncs
	ChainCheck
	Enum64
	LongNames
	TypedResults
	TypedParameters
	SpecialFields
	SectionWalk
	Trees
	DottedNames
	Refcounts
	NodeOwners
	SoleContainsTag
	SectionNames
	DistilledBase
	NestedFields
	KptrFields
	UserPointers
	AttributeTags
	ResilientLocks
	TaskWork
	LayoutSection
	WideInfo
	FreeTagOrder
	SoughtTags
	NestedOnce
	SoleRefcount
	OwnershipWalk
	TypeLimit
	EnumOwnSize
)

// evidence is how the start of a feature is known.
type evidence uint8

const (
	// inferred is from the history of Linux. The nearest booted kernels only bound it.
	inferred evidence = 0
	// read is in a changelog, or in the source of a loader that probes for the feature.
	read evidence = 1 << iota
	// booted means that the nearest releases on both sides were booted, with at most a few
	// point releases between them.
	booted
)

// A start is the first release that has a feature.
type start struct {
	release
	evidence
}

func in(major, minor, patch int, e evidence) start { return start{release{major, minor, patch}, e} }

// A history says which releases have a feature: all from its start in mainline on, and
// those of an older series from a backport on.
type history struct {
	what      string
	mainline  start
	backports []start
}

// table holds all that differs by release. docs/formats/btf-kernel.md shows it.
var table = [...]history{
	BTF:              {"the kinds from INT to RESTRICT", in(4, 18, 0, read), nil},
	Funcs:            {"FUNC and FUNC_PROTO", in(5, 0, 0, read), nil},
	KindFlag:         {"kind_flag on STRUCT, UNION and FWD", in(5, 0, 0, inferred), nil},
	Int128:           {"INTs of more than 64 bits", in(5, 1, 0, inferred), nil},
	Vars:             {"VAR and DATASEC", in(5, 2, 0, read), nil},
	SmallEnums:       {"enums of 1, 2 and 8 bytes", in(5, 4, 0, inferred), nil},
	GlobalFuncs:      {"the linkage of a FUNC", in(5, 6, 0, read), nil},
	SmallEnumMembers: {"an enum's own size as a member, without kind_flag", in(5, 6, 0, inferred), []start{in(5, 4, 29, inferred), in(5, 5, 14, read)}},
	ModuleBTF:        {"the BTF of modules", in(5, 11, 0, inferred), nil},
	EmptySections:    {"a DATASEC without entries", in(5, 12, 0, inferred), nil},
	Floats:           {"FLOAT", in(5, 13, 0, inferred), nil},
	DeclTags:         {"DECL_TAG", in(5, 16, 0, read), nil},
	TypeTags:         {"TYPE_TAG", in(5, 17, 0, read), nil},
	ResolvedFuncs:    {"a FUNC in place of its prototype", in(5, 18, 0, inferred), nil},
	ChainCheck:       {"the check of modifier chains, with tags first", in(5, 19, 0, inferred), nil},
	Enum64:           {"ENUM64, and signed enums", in(6, 0, 0, read), nil},
	LongNames:        {"names of 512 bytes, not 128", in(6, 1, 0, inferred), nil},
	TypedResults:     {"the refusal of a VAR or DATASEC as a result", in(6, 1, 0, inferred), []start{in(6, 0, 7, read)}},
	TypedParameters: {"the refusal of a VAR or DATASEC as a parameter", in(6, 2, 0, inferred),
		[]start{in(5, 10, 163, read), in(5, 15, 86, inferred), in(6, 1, 2, inferred)}},
	SpecialFields: {"the check of locks and lists", in(6, 2, 0, inferred), nil},
	SectionWalk: {"a fresh walk for each VAR of a DATASEC", in(6, 3, 0, inferred),
		[]start{in(5, 10, 175, read), in(5, 15, 103, inferred), in(6, 1, 20, read), in(6, 2, 7, inferred)}},
	Trees: {"bpf_rb_root and bpf_rb_node", in(6, 3, 0, inferred), nil},
	DottedNames: {"a dot in any name, not only a variable's or a section's", in(6, 4, 0, inferred),
		[]start{in(5, 10, 186, read), in(5, 15, 119, inferred), in(6, 1, 36, read), in(6, 3, 10, read)}},
	Refcounts:       {"bpf_refcount", in(6, 4, 0, inferred), nil},
	NodeOwners:      {"nodes of 24 and 32 bytes, not 16 and 24", in(6, 6, 0, inferred), nil},
	SoleContainsTag: {"the refusal of a second contains: tag", in(6, 7, 0, inferred), nil},
	SectionNames:    {"any printable name of a section", in(6, 9, 0, inferred), nil},
	DistilledBase:   {".BTF.base", in(6, 11, 0, inferred), nil},
	NestedFields:    {"the search for special fields in arrays and nested structs", in(6, 11, 0, inferred), nil},
	KptrFields:      {"the check of kptrs", in(6, 12, 0, inferred), nil},
	UserPointers:    {"the tag uptr", in(6, 13, 0, inferred), nil},
	AttributeTags:   {"kind_flag on tags", in(6, 15, 0, inferred), nil},
	ResilientLocks:  {"bpf_res_spin_lock", in(6, 15, 0, inferred), nil},
	TaskWork:        {"bpf_task_work", in(6, 18, 0, booted), nil},
	LayoutSection:   {"the layout section", in(7, 1, 0, booted), nil},
	WideInfo:        {"a vlen of 24 bits", in(7, 2, 0, booted), nil},
	FreeTagOrder:    {"tags in any order", in(7, 2, 0, booted), nil},
	SoughtTags:      {"the search for a kptr's tag through all modifiers", in(7, 2, 0, booted), nil},
	NestedOnce: {"the refusal of a second lock in a nested struct", in(7, 3, 0, inferred),
		[]start{in(6, 12, 110, read|booted), in(7, 2, 6, inferred)}},
	SoleRefcount: {"the refusal of a second bpf_refcount", in(7, 3, 0, inferred),
		[]start{in(6, 12, 114, read|booted), in(7, 2, 6, inferred)}},
	OwnershipWalk: {"ownership through kptrs too, at most 8 deep", in(7, 3, 0, inferred),
		[]start{in(6, 12, 112, read|booted), in(7, 2, 9, read|booted)}},
	TypeLimit: {"the refusal of more than 1,048,574 types", in(7, 4, 0, inferred),
		[]start{in(6, 1, 193, read|booted), in(6, 12, 119, read|booted)}},
	EnumOwnSize: {"an enum's own size as a member, under kind_flag", in(7, 4, 0, inferred),
		[]start{in(6, 1, 194, read|booted), in(6, 12, 121, read|booted)}},
}

// lastMinor holds the last known series of each major version from 4 on.
var lastMinor = [...]int{4: 20, 5: 19, 6: 19, 7: 3}

// longTerm are the series that get fixes for years.
var longTerm = []release{{4, 19, newest}, {5, 4, newest}, {5, 10, newest}, {5, 15, newest}, {6, 1, newest}, {6, 6, newest}, {6, 12, newest}, {6, 18, newest}}

// startFor returns the start that decides whether a release has the feature.
func (h *history) startFor(r release) start {
	for _, b := range h.backports {
		if b.series() == r.series() {
			return b
		}
	}
	return h.mainline
}

func (h *history) holdsIn(r release) bool { return !r.before(h.startFor(r).release) }

// Since returns the series that brought the feature.
func (f Feature) Since() Version { return versionOf(table[f].mainline.series()) }

// arrival names where the feature starts, as far as that has come out: "5.10.175, 6.1.20 and 6.3".
func (f Feature) arrival() string {
	var starts Stretches
	for _, b := range table[f].backports {
		starts = append(starts, Stretch{b.release, b.release})
	}
	if series := table[f].mainline.series(); !lastSeries().before(series) {
		starts = append(starts, Stretch{series, series})
	}
	return starts.String()
}

func (f Feature) String() string { return table[f].what }

var kindFeatures = [btf.KindEnum64 + 1]Feature{
	btf.KindFunc: Funcs, btf.KindFuncProto: Funcs, btf.KindVar: Vars, btf.KindDatasec: Vars,
	btf.KindFloat: Floats, btf.KindDeclTag: DeclTags, btf.KindTypeTag: TypeTags, btf.KindEnum64: Enum64,
}

// KindFeature returns the feature that brought a known kind.
func KindFeature(kind btf.Kind) Feature {
	if !kind.Known() {
		return BTF
	}
	return kindFeatures[kind]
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
