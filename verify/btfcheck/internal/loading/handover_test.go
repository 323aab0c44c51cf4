package loading

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

func TestEachKernelGetsItsOwnReplacements(t *testing.T) {
	e := open(t, func(b *btfbuild.Builder) { b.DeclTag("misplaced", tInt, btf.WholeTarget) }, parse.Limits{}).Edit()
	for range 2 {
		for version, want := range map[kernel.Version]rule.ID{kernel.Series(5, 10): downgraded.ID, kernel.Series(6, 12): "kernel.target"} {
			found, err := e.Whole(version)
			require.NoError(t, err)
			require.Len(t, found, 1)
			assert.Equal(t, want, found[0].Rule)
		}
	}
}

func TestLimitGivesNoVerdict(t *testing.T) {
	for name, handover := range map[string]func(*Edit) Handover{
		"whole":  func(e *Edit) Handover { return e.Whole },
		"pieces": func(e *Edit) Handover { return asItIs(e).Pieces([]Piece{{Roots: []btf.TypeID{3}}}) },
	} {
		t.Run(name, func(t *testing.T) {
			o := open(t, func(b *btfbuild.Builder) { b.Ptr(b.Float("float", 4)) }, parse.Limits{})
			for left := uint64(0); ; left += 32 {
				e := o.Edit()
				require.True(t, e.pay(e.memory.Left()-left, 0))
				found, err := handover(e)(kernel.Series(5, 10))
				for _, f := range found {
					require.Equal(t, downgraded.ID, f.Rule, "with %d bytes", left)
				}
				if left == 0 {
					require.Error(t, err)
					require.Empty(t, found)
				}
				if err == nil {
					require.Len(t, found, 1)
					return
				}
			}
		})
	}
}

func TestAddedTypeKeepsItsName(t *testing.T) {
	e := open(t, onlyInt, parse.Limits{}).Edit()
	e.AddName("unused")
	added := e.Add("a$b", btf.Record{Kind: btf.KindFwd})
	found, err := asItIs(e).Pieces([]Piece{{Roots: []btf.TypeID{added}}})(kernel.Series(6, 12))
	require.NoError(t, err)
	require.Len(t, found, 1)
	assert.Contains(t, found[0].Where, `(FWD "a$b"), which libbpf adds`)
}

func TestRenumberLeavesUnknownIDs(t *testing.T) {
	p := parcel{origins: []btf.TypeID{btf.Void, 70, 50}}
	assert.Equal(t, `type 70 has 2 bytes, 50 -> ... -> 70, "a type 1 b", type 3`, p.renumber(`type 1 has 2 bytes, 2 -> ... -> 1, "a type 1 b", type 3`))
}

func TestFindingsAreTracedBackToTheFile(t *testing.T) {
	const section, enum = 2, 3
	o := open(t, func(b *btfbuild.Builder) {
		b.Datasec(".data", 12, btf.Entry{Offset: 8}, btf.Entry{Offset: 0}, btf.Entry{Offset: 4})
		b.Enum("e", 8, "A", "B")
	}, parse.Limits{})
	e := o.Edit()
	e.Sort(o.Spec.Type(section))
	model := o.Spec.Model() // as it is handed over: with a longer enum, and more strings
	model.Types[enum-1].Kind = btf.KindEnum64
	model.AddName("added")
	p := parcel{data: model.Encode()}
	handed, err := btf.Parse(p.data, nil, parse.Limits{})
	require.NoError(t, err)

	end := func(spec *btf.Spec, back, length int64) rule.Span {
		return rule.Span{Offset: int64(len(spec.Bytes())) - back, Length: length}
	}
	size, header := int64(len(o.Spec.Bytes())), rule.Span{Offset: 20, Length: 4}
	for name, c := range map[string]struct {
		inType     bool
		from, want rule.Span
	}{
		"header":           {false, header, header},
		"end":              {false, end(handed, 3, 2), end(o.Spec, 3, 2)},
		"all after header": {false, rule.Span{Offset: 24, Length: 1000}, rule.Span{Offset: 24 + size - int64(len(p.data)), Length: int64(len(p.data)) - 24}},
		"head":             {true, handed.Type(enum).WordSpan(btf.SizeWord), o.Spec.Type(enum).WordSpan(btf.SizeWord)},
		"sorted entry":     {true, handed.Type(section).ItemSpan(0).Field(8, 4), o.Spec.Type(section).ItemSpan(1).Field(8, 4)},
		"longer item":      {true, handed.Type(enum).ItemSpan(1), o.Spec.Type(enum).ItemSpan(1)},
	} {
		f := rule.Finding{Span: c.from}
		if c.inType {
			f.Where = "a type"
		}
		assert.Equal(t, c.want, (&downgrade{Edit: *e}).traceBack(f, p, handed).Span, name)
	}
}
