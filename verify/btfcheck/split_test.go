package btfcheck_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

func TestHowManyShiftedNamesShowAWrongBase(t *testing.T) {
	base := smallKernel()
	task := base.Record(kernelTask).Name
	for _, test := range []struct {
		ofBase, shiftedOfBase, own, shiftedOwn int
		wrong                                  bool
	}{
		{ofBase: 3, shiftedOfBase: 1, wrong: true}, // a quarter of all
		{ofBase: 4, shiftedOfBase: 1},
		{ofBase: 6, shiftedOfBase: 2, wrong: true},
		{ofBase: 8, own: 2, shiftedOwn: 2, wrong: true}, // half of its own
		{ofBase: 8, own: 3, shiftedOwn: 2},
		{ofBase: 8, own: 1, shiftedOwn: 1}, // but not just one
		{ofBase: 8, shiftedOfBase: 2, own: 1},
	} {
		t.Run(fmt.Sprintf("%+v", test), func(t *testing.T) {
			b := base.Split()
			use := func(times int, name btf.NameOffset) {
				b.Types = append(b.Types, slices.Repeat([]btf.Record{{Kind: btf.KindFwd, Name: name}}, times)...)
			}
			own := b.AddName("mask")
			b.AddName("unused")
			use(test.ofBase, task)
			use(test.shiftedOfBase, task+1)
			use(test.own, own)
			use(test.shiftedOwn, own+1)
			_, found := btfcheck.Bytes(b.Encode(), btfcheck.Options{Base: baseOf(t, base)})
			if !test.wrong {
				assert.Empty(t, found)
			} else if assert.Equal(t, []string{"btf.wrong-base"}, rulesOf(found)) {
				assert.Contains(t, found[0].Message, `such as "ask"`)
			}
		})
	}
}

func TestWhatShowsAWrongBaseWhereNamesAreFew(t *testing.T) {
	type builder = btfbuild.Builder
	const missing = 99
	base := smallKernel()
	proto := base.Proto(kernelInt)
	function, variable := base.Func("f", proto, btf.Static), base.Var("v", kernelInt, btf.Static)
	name := base.Record(function).Name
	twice := func(r btf.Record) func(*builder) { return func(b *builder) { b.Types = append(b.Types, r, r) } }
	names := func(b *builder, n int) {
		b.Types = append(b.Types, slices.Repeat([]btf.Record{{Kind: btf.KindFwd, Name: name}}, n)...)
	}
	for wrong, tests := range map[bool]map[string]func(*builder){
		true: {
			"elements are missing":    twice(btf.Record{Kind: btf.KindArray, Array: btf.Array{Element: missing, Index: kernelInt}}),
			"ids are one past":        twice(btf.Record{Kind: btf.KindPtr, Target: base.Next() + 2}),
			"pointers to a function":  twice(btf.Record{Kind: btf.KindPtr, Target: function}),
			"pointers to a variable":  twice(btf.Record{Kind: btf.KindPtr, Target: variable}),
			"functions of a struct":   twice(btf.Record{Kind: btf.KindFunc, Name: name, Target: kernelTask}),
			"two ids and three names": func(b *builder) { names(b, 3); b.Ptr(missing); b.Ptr(missing) },
			"an id and a string":      func(b *builder) { names(b, 1); b.Ptr(missing); b.AddName("unused") },
			"the only string shifted": func(b *builder) { names(b, 4); b.Record(b.Fwd("own")).Name++ },
		},
		false: {
			"sizes are no ids":          twice(btf.Record{Kind: btf.KindStruct, Size: missing}),
			"tags on a function":        twice(btf.Record{Kind: btf.KindDeclTag, Name: name, Target: function, TagIndex: btf.WholeTarget}),
			"functions of a base proto": twice(btf.Record{Kind: btf.KindFunc, Name: name, Target: proto}),
			"functions of an own proto": func(b *builder) { twice(btf.Record{Kind: btf.KindFunc, Name: name, Target: b.Proto(kernelInt)})(b) },
			"two ids and four names":    func(b *builder) { names(b, 4); b.Ptr(missing); b.Ptr(missing) },
			"an id and no string":       func(b *builder) { names(b, 1); b.Ptr(missing) },
		},
	} {
		for description, add := range tests {
			t.Run(description, func(t *testing.T) {
				b := base.Split()
				add(b)
				_, found := btfcheck.Bytes(b.Encode(), btfcheck.Options{Base: baseOf(t, base)})
				assert.Equal(t, wrong, slices.Contains(rulesOf(found), "btf.wrong-base"), "%v", found)
			})
		}
	}
}

func TestAStrayVlenCountsNoItems(t *testing.T) {
	stray := slices.Repeat([]btf.Record{{Kind: btf.KindPtr, Vlen: 1<<24 - 1}}, 2)
	base := smallKernel()
	base.Types = append(base.Types, stray...)
	b := base.Split()
	b.Types = stray
	_, found := btfcheck.Bytes(b.Encode(), btfcheck.Options{Base: baseOf(t, base)})
	assert.Equal(t, []string{"(btf.unused-field)", "(btf.unused-field)"}, rulesOf(found))
}

func TestABaseMayBeSplitItself(t *testing.T) {
	bottom := smallKernel()
	middle := bottom.Split()
	alias := middle.Typedef("task_t", kernelTask)
	top := middle.Split()
	top.Struct("too_small", 7, top.Member("task", alias, 0))
	base := btfcheck.NewBase(mustParse(t, middle, mustParse(t, bottom, nil)))
	_, found := btfcheck.Bytes(top.Encode(), btfcheck.Options{Base: func() (*btfcheck.Base, error) { return base, nil }})
	assert.Equal(t, []string{"btf.member-bounds"}, rulesOf(found))
	assert.Nil(t, (*btfcheck.Base)(nil).Spec())
}

// driverOn returns split BTF with one type, and what edits make of it.
func driverOn(base *btfbuild.Builder, edits ...func(*btfbuild.Builder)) []byte {
	b := base.Split()
	b.Typedef("task_t", kernelTask)
	for _, edit := range edits {
		edit(b)
	}
	return b.Encode()
}

func TestModulesWithoutAUsableBase(t *testing.T) {
	const needsBase, alone, unusable = "input.needs-base", "cannot be checked without its base", "its base cannot be used: gone"
	base := smallKernel()
	inTree, outOfTree := moduleOf(driverOn(base), nil), moduleOf(driverOn(base), base.Encode())
	gone := func() (*btfcheck.Base, error) { return nil, errors.New("gone") }
	unterminated := func(b *btfbuild.Builder) { b.Strings = append(b.Strings, 'x') }
	unknownKind := func(b *btfbuild.Builder) { b.Add(btf.Record{Kind: 20}) }
	shortHeader := slices.Delete(base.Encode(), 23, 24) // which Linux takes
	shortHeader[4] = 23
	for name, test := range map[string]struct {
		file          elf.Draft
		opts          btfcheck.Options
		rule, message string
	}{
		"none":                      {inTree, btfcheck.Options{}, needsBase, alone},
		"none, for a kernel":        {inTree, btfcheck.Options{Kernel: linux612}, needsBase, alone},
		"none, with .BTF.ext":       {programIn("xdp", "pid", func(b *btfbuild.Builder) { b.Strings[0] = 'x' }), btfcheck.Options{KeepExt: true}, needsBase, alone},
		"none, for an old kernel":   {outOfTree, btfcheck.Options{Kernel: btfcheck.Version{Major: 6, Minor: 1}}, needsBase, alone},
		"none, for an unknown kind": {moduleOf(driverOn(base, unknownKind), nil), btfcheck.Options{}, needsBase, alone},
		"none would mend it":        {moduleOf(driverOn(base, unterminated), nil), btfcheck.Options{Kernel: linux612}, "btf.strings-unterminated", "NUL"},
		"failing":                   {inTree, btfcheck.Options{Base: gone}, needsBase, unusable},
		"failing, distilled":        {outOfTree, btfcheck.Options{Base: gone}, needsBase, unusable},
		"failing, for a kernel":     {outOfTree, btfcheck.Options{Base: gone, Kernel: linux612}, needsBase, unusable},
		"distilled and unreadable":  {moduleOf(driverOn(base), shortHeader), btfcheck.Options{Kernel: linux612}, "btf.header-length", "23"},
	} {
		t.Run(name, func(t *testing.T) {
			found, _ := checkDraft(t, test.file, test.opts)
			require.Equal(t, []string{test.rule}, rulesOf(found))
			assert.Contains(t, found[0].Message, test.message)
		})
	}
}

func TestABaseThatPassesALimitIsNotRefused(t *testing.T) {
	base := smallKernel()
	found, _ := checkDraft(t, moduleOf(driverOn(base), nil), btfcheck.Options{Base: baseOf(t, base), Kernel: linux612, Limits: parse.Limits{Metadata: 64}})
	require.Equal(t, []string{"limit.metadata"}, rulesOf(found))
	assert.Contains(t, found[0].Message, "in the base, ")
}

func TestDamageIsAWarningWhereAKernelReadsNothing(t *testing.T) {
	base := smallKernel()
	found, _ := checkDraft(t, moduleOf(driverOn(base), base.Encode()[:30]), btfcheck.Options{Kernel: btfcheck.Version{Major: 5, Minor: 10}})
	assert.Equal(t, []string{"(btf.truncated)"}, rulesOf(found))
}

func TestNoBaseIsSoughtForWhatIsNoBTF(t *testing.T) {
	found, _ := checkDraft(t, moduleOf([]byte("no BTF"), nil), btfcheck.Options{Base: func() (*btfcheck.Base, error) {
		t.Error("the base was sought")
		return nil, nil
	}})
	assert.Equal(t, []string{"btf.magic"}, rulesOf(found))
}

func TestANoteSaysThatADistilledBaseWasNotRelocated(t *testing.T) {
	base := smallKernel()
	for want, opts := range map[string]btfcheck.Options{"give that with --base": {}, "": {Base: baseOf(t, base)}} {
		opts.Kernel = btfcheck.Version{Major: 7, Minor: 1}
		found, summary := checkDraft(t, moduleOf(driverOn(base), base.Encode()), opts)
		assert.Empty(t, found)
		requireNote(t, want, summary)
	}
}

func TestARelocationStopsWhereWorkRunsOut(t *testing.T) {
	const perCandidate = 200
	base, distilled := smallKernel(), smallKernel()
	distilled.Fwd("gone")
	under := func(meter *mishap.Meter) []string {
		found, _ := checkDraft(t, moduleOf(driverOn(distilled), distilled.Encode()), btfcheck.Options{Base: baseOf(t, base), Limits: meter.Limits})
		return rulesOf(found)
	}
	whole := mishap.NewMeter()
	require.Equal(t, []string{"btf.relocation"}, under(whole))
	var before limit.Steps
	for _, payment := range whole.Payments[:slices.Index(whole.Payments, perCandidate)] {
		before += payment
	}
	assert.Equal(t, []string{"limit.work"}, slices.Compact(under(mishap.NewMeterOf(before))))
}
