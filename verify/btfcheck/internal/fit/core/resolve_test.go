package core

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter/metertest"
)

func TestQueriesThatHaveAValue(t *testing.T) {
	number := plain(tInt)
	signedEnum := shape(func(b *builder) btf.TypeID {
		id := enum(4, "RED")(b)
		b.Record(id).Flag = true
		return id
	})
	// What follows a pointer's record would read as the encoding of a signed integer.
	beforeSigned := shape(func(b *builder) btf.TypeID {
		id := b.Ptr(tInt)
		b.Add(btf.Record{Kind: btf.KindConst, Name: btf.NameOffset(btf.Signed) << 24})
		return id
	})
	for name, c := range map[string]struct {
		kind   btf.RelocationKind
		access string
		ours   shape
		theirs []shape
		want   uint64
	}{
		"the kernel's id":              {btf.TypeTargetID, "0", number.in("a"), []shape{unsigned(4).in("a")}, uint64(tOpaque) + 2},
		"a match of unlike kinds":      {btf.TypeMatches, "0", pointerTo(plain(tOpaque)).named(), []shape{pointerTo(func(b *builder) btf.TypeID { return b.Struct("opaque", 0) }).named()}, 1},
		"the later of two candidates":  {btf.FieldOffset, "0:0", number.in("b"), []shape{number.in("a"), number.in("c"), number.in("a", "b")}, 8},
		"the earlier of two":           {btf.FieldOffset, "0:0", number.in("b"), []shape{number.in("a", "b"), number.in("a")}, 8},
		"the deepest anonymous member": {btf.FieldExists, "0:0", number.in("a"), []shape{number.in("a").nested(MaxSteps - 1)}, 1},
		"a deeper one":                 {btf.FieldExists, "0:0", number.in("a"), []shape{number.in("a").nested(MaxSteps)}, 0},
		"an element of a number":       {btf.FieldExists, "0:1", number.times(2).named(), []shape{number.named(), number.times(1), number.times(1)}, 0},
		"the sign of an enum":          {btf.FieldSigned, "0:0", signedEnum.in("a"), []shape{enum(4, "RED").in("a")}, 0},
		"the sign of a signed enum":    {btf.FieldSigned, "0:0", signedEnum.in("a"), []shape{signedEnum.in("a")}, 1},
		"the sign of a flagged struct": {btf.FieldSigned, "0:0", number.in("a").in("b"), []shape{number.bits(0, 1).in("b")}, 0},
		"the sign of a pointer":        {btf.FieldSigned, "0:0", plain(tPointer).in("a"), []shape{beforeSigned.in("a")}, 0},
		"the shift of a signed field":  {btf.FieldRightShift, "0:0", number.in("a"), []shape{number.in("a")}, 32},
	} {
		t.Run(name, func(t *testing.T) {
			result := put(t, &meter.Meter{}, c.ours.query(t, c.kind, c.access), c.theirs...)
			assert.Equal(t, Resolved, result.Outcome)
			assert.Equal(t, c.want, result.Value)
		})
	}
}

func pointerTo(s shape) shape { return func(b *builder) btf.TypeID { return b.Ptr(s(b)) } }

func TestQueriesThatFail(t *testing.T) {
	number, opaque := plain(tInt), plain(tOpaque)
	for name, c := range map[string]struct {
		kind   btf.RelocationKind
		access string
		ours   shape
		theirs []shape
		want   Outcome
		reason string
	}{
		"the first candidate tells why": {btf.FieldOffset, "0:0", number.in("state"), []shape{number.in("states"), number.in("a")},
			Missing, "struct holder has no member state, and the closest is states"},
		"the deepest member that is guessed": {btf.FieldOffset, "0:0", number.in("state"), []shape{number.in("states").nested(ctype.MaxDepth - 1)},
			Missing, "struct holder has no member state, and the closest is states"},
		"a deeper one": {btf.FieldOffset, "0:0", number.in("state"), []shape{number.in("states").nested(ctype.MaxDepth)},
			Missing, "struct holder has no member state"},
		"an enumerator is no member": {btf.FieldOffset, "0:0", number.in("a").named(), []shape{enum(4, "a").named()},
			Missing, "enum colour has no member a"},
		"two bits of one word": {btf.FieldOffset, "0:0", number.in("a"), []shape{number.bits(0, 3), number.bits(3, 3)},
			Ambiguous, "there is more than one struct holder: type 5 has it at bit 0, but type 6 has it at bit 3"},
		"one candidate is refused": {btf.FieldOffset, "0:0", number.in("a"), []shape{number.in("a"), number.bits(63, 2)},
			Refused, noBits().Reason()},
		"a bitfield of no bytes":              {btf.FieldOffset, "0:0", number.in("a"), []shape{unsigned(0).bits(0, 1)}, Refused, noBits().Reason()},
		"the sign of an element that is gone": {btf.FieldSigned, "0:0:1", number.times(2).in("a"), nil, Refused, noBits().Reason()},
		"no size in the object":               {btf.TypeSize, "0", opaque.named(), nil, Refused, "its type has no size"},
		"no size in the kernel": {btf.TypeSize, "0", number.times(1).named(), []shape{number.times(math.MaxUint32).named()},
			Refused, "the kernel's type has no size"},
		"a member of what has no size": {btf.FieldOffset, "0:0", number.in("a").named(), []shape{opaque.named()},
			Refused, "the kernel's type has no size"},
	} {
		t.Run(name, func(t *testing.T) {
			result := put(t, &meter.Meter{}, c.ours.query(t, c.kind, c.access), c.theirs...)
			require.Equal(t, c.want, result.Outcome)
			assert.Equal(t, c.reason, result.Reason())
		})
	}
}

func TestModulesThatDisagreeContestAQuery(t *testing.T) {
	b := start()
	first, second := b.Split(), b.Split()
	plain(tInt).in("b", "a")(first)
	plain(tInt).in("a")(second)
	result := NewResolver(kernelOf(t, b, first, second), &meter.Meter{}).Resolve(plain(tInt).in("a").query(t, btf.FieldOffset, "0:0"))
	assert.Equal(t, Contested, result.Outcome)
	assert.EqualValues(t, 8, result.Value)
	assert.Equal(t, "there is more than one struct holder: in the module m0, type 5 gives 8, but in the module m1, type 5 gives 0", result.Reason())
}

func TestASearchPaysForEachMemberAndMoreForThoseThatItReads(t *testing.T) {
	q := plain(tInt).in("state").query(t, btf.FieldExists, "0:0")
	cost := func(members ...string) limit.Steps {
		return metertest.Cost(func(m *meter.Meter) { put(t, m, q, plain(tInt).in(members...)) })
	}
	assert.Equal(t, 2*meter.PerItem, cost("a", "b")-cost("a"))
	assert.Equal(t, meter.PerName, cost("size")-cost("a"))
}

func TestNoSearchGoesOnOnceTheBudgetIsSpent(t *testing.T) {
	b := start()
	holder, array := plain(tInt).in("states"), plain(tInt).times(2).named()
	holderID, arrayID := holder(b), array(b)
	kernel := kernelOf(t, b)
	r, root := NewResolver(kernel, metertest.Spent()), kernel.Types().Type(holderID)

	assert.Equal(t, Missing, r.Resolve(holder.query(t, btf.FieldOffset, "0")).Outcome)
	assert.Equal(t, Missing, r.askField(array.query(t, btf.FieldOffset, "0:1"), kernel.Types().Type(arrayID)).Outcome)
	assert.Equal(t, "struct holder has no member state", r.noMember(root, []byte("state")).Reason())
}
