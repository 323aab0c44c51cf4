// Package btfcases holds the conformance cases of BTF and of .BTF.ext.
package btfcases

import (
	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// Add adds the cases to the suite.
func Add(s *cases.Suite) {
	headers(s)
	sections(s)
	layouts(s)
	names(s)
	scalars(s)
	references(s)
	arrays(s)
	cycles(s)
	members(s)
	bitfields(s)
	functions(s)
	variables(s)
	tags(s)
	split(s)
	modules(s)
	objects(s)
	extFraming(s)
	extRecords(s)
	relocations(s)
	kernelProfile(s)
	targets(s)
}

type builder = btfbuild.Builder

// The types that every case starts with.
const (
	tInt  btf.TypeID = iota + 1
	tLong            // of 8 bytes, which pointers then have too
	tChar
)

func start() *builder {
	b := btfbuild.New()
	b.Int("int", 4, btf.Signed)
	b.Int("long", 8, btf.Signed)
	b.Int("char", 1, btf.Char)
	return b
}

// with returns the three starting types, and what edit makes of them.
func with(edit func(b *builder)) []byte {
	b := start()
	edit(b)
	return b.Encode()
}

// everyKind adds a sound type of each kind that is still missing.
func everyKind(b *builder) {
	node := b.Next() + 1
	next := b.Ptr(node)
	b.Struct("node", 16, b.Member("next", next, 0), b.Bits("colour", tInt, 64, 3))
	b.Union("either", 8, b.Member("number", tLong, 0), b.Member("text", b.Array(tChar, tInt, 8), 0))
	b.Enum("state", 4, "IDLE", "BUSY")
	b.Enum64("mask", 8, "NONE", "ALL")
	b.Typedef("handle_t", b.Refer(btf.KindRestrict, "", b.Ptr(b.TypeTag("user", b.Const(b.Volatile(b.Fwd("opaque")))))))
	ratio := b.Var("ratio", b.Float("double", 8), btf.Global)
	b.Datasec(".data", 8, btf.Entry{Var: ratio, Size: 8})
	b.DeclTag("nonnull", b.Func("visit", b.Proto(tInt, b.Param("first", next)), btf.Global), 0)
}
