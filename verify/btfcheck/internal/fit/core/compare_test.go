package core

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter/metertest"
)

// A likeness says by which of libbpf's notions two types are alike.
type likeness struct{ asFields, compatible, match bool }

func TestThreeNotionsOfLikeness(t *testing.T) {
	b := start()
	shifted, union := b.Int("int", 4, btf.Signed), b.Fwd("opaque")
	b.Record(shifted).Int.Offset, b.Record(union).Flag = 1, true
	empty, float, alias := b.Struct("opaque", 0), b.Float("float", 4), b.Typedef("alias", tInt)
	oneMember := b.Struct("pair", 4, b.Member("a", tInt, 0))
	twoFlavours := b.Struct("pair", 8, b.Member("a", tInt, 0), b.Member("a___v2", tInt, 4))
	taking := func(id btf.TypeID) btf.TypeID { return b.Proto(tInt, b.Param("", id)) }
	array := func(id btf.TypeID) btf.TypeID { return b.Array(id, tInt, 1) }
	holding := func(id btf.TypeID) btf.TypeID { return b.Struct("", 4, b.Member("a", id, 0)) }
	deep := func(types int, wrap func(btf.TypeID) btf.TypeID) [2]btf.TypeID {
		id := tInt
		for range types - 1 {
			id = wrap(id)
		}
		return [2]btf.TypeID{id, id}
	}
	pairs := map[string]struct {
		types [2]btf.TypeID
		want  likeness
	}{
		"an integer at an offset":      {[2]btf.TypeID{shifted, tInt}, likeness{match: true}},
		"one at an offset there":       {[2]btf.TypeID{tInt, shifted}, likeness{match: true}},
		"a typedef and its integer":    {[2]btf.TypeID{alias, tInt}, likeness{asFields: true, match: true}},
		"floats":                       {[2]btf.TypeID{float, float}, likeness{asFields: true}},
		"one declaration":              {[2]btf.TypeID{tOpaque, tOpaque}, likeness{true, true, true}},
		"a declared struct and union":  {[2]btf.TypeID{tOpaque, union}, likeness{asFields: true, compatible: true}},
		"a declaration and a struct":   {[2]btf.TypeID{tOpaque, empty}, likeness{}},
		"pointers to those":            {[2]btf.TypeID{b.Ptr(tOpaque), b.Ptr(empty)}, likeness{asFields: true, match: true}},
		"pointers to unlike integers":  {[2]btf.TypeID{tPointer, b.Ptr(b.Int("int", 8, btf.Signed))}, likeness{asFields: true, compatible: true}},
		"more members, all flavours":   {[2]btf.TypeID{twoFlavours, oneMember}, likeness{asFields: true, compatible: true}},
		"fewer parameters":             {[2]btf.TypeID{b.Proto(tInt), taking(tInt)}, likeness{}},
		"the deepest pointer":          {deep(ctype.MaxDepth, b.Ptr), likeness{true, true, true}},
		"a deeper pointer":             {deep(ctype.MaxDepth+1, b.Ptr), likeness{asFields: true}},
		"the deepest array":            {deep(ctype.MaxDepth, array), likeness{true, true, true}},
		"a deeper array":               {deep(ctype.MaxDepth+1, array), likeness{}},
		"the deepest struct":           {deep(ctype.MaxDepth, holding), likeness{true, true, true}},
		"a deeper struct":              {deep(ctype.MaxDepth+1, holding), likeness{asFields: true, compatible: true}},
		"prototypes that nest too far": {deep(ctype.MaxDepth+2, taking), likeness{}},
	}
	unit := unitOf(t, b, nil)
	for name, c := range pairs {
		t.Run(name, func(t *testing.T) {
			local, theirs, m := unit.Type(c.types[0]), unit.Type(c.types[1]), &meter.Meter{}
			assert.Equal(t, c.want, likeness{fieldsAgree(local, theirs), Compatible(m, local, theirs), comparison{m}.matches(local, theirs, false, ctype.MaxDepth)})
		})
	}
}

func TestNothingIsAlikeOnceTheBudgetIsSpent(t *testing.T) {
	number, m := unitOf(t, start(), nil).Type(tInt), metertest.Spent()
	assert.False(t, Compatible(m, number, number))
	assert.False(t, comparison{m}.matches(number, number, false, ctype.MaxDepth))
}
