package spelling

import "github.com/dumpcheck/dumpcheck/parse/btf"

// A Naming is what a kind or an item demands of its name.
type Naming uint8

// The namings. From Identifier on, there must be a name.
const (
	AnyName Naming = iota
	NoName
	OptionalIdentifier
	Identifier
	VariableName // an identifier that has always been allowed a dot
	SectionName
	TagText
)

var namings = [btf.KindEnum64 + 1]Naming{
	btf.KindPtr: NoName, btf.KindArray: NoName, btf.KindFuncProto: NoName,
	btf.KindVolatile: NoName, btf.KindConst: NoName, btf.KindRestrict: NoName,
	btf.KindStruct: OptionalIdentifier, btf.KindUnion: OptionalIdentifier,
	btf.KindEnum: OptionalIdentifier, btf.KindEnum64: OptionalIdentifier,
	btf.KindFwd: Identifier, btf.KindTypedef: Identifier, btf.KindFunc: Identifier,
	btf.KindVar: VariableName, btf.KindDatasec: SectionName,
	btf.KindDeclTag: TagText, btf.KindTypeTag: TagText,
}

// NamingOf returns the naming of a known kind.
func NamingOf(kind btf.Kind) Naming { return namings[kind] }

// Plainly reports whether a name meets a naming in the usual way, as on every Linux. It
// is inlined, so that only the few other names cost a call.
func (x *Index) Plainly(offset btf.NameOffset, want Naming) bool {
	if offset == 0 {
		return want == NoName || want == OptionalIdentifier
	}
	return want != NoName && x.IsPlain(offset)
}
