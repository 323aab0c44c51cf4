package props_test

import (
	"bytes"
	"context"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/props"
	"github.com/dumpcheck/dumpcheck/verify"
)

func parseBTF(t *rapid.T, m *btf.Model, base *btf.Spec) *btf.Spec {
	spec, err := btf.Parse(m.Encode(), base, parse.Limits{})
	require.NoError(t, err)
	return spec
}

func TestBTFRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := props.BTF().Draw(t, "model")
		m.HeaderTail, m.Trailer = rapid.SliceOfN(rapid.Byte(), 0, 7).Draw(t, "header tail"), rapid.SliceOfN(rapid.Byte(), 0, 7).Draw(t, "trailer")
		requireSameModel(t, m, parseBTF(t, m, nil).Model())

		for _, section := range rapid.Permutation([]btf.Section{btf.TypeSection, btf.StringSection, btf.LayoutSection}).Draw(t, "sections") {
			m.Placement = append(m.Placement, btf.Placement{Section: section, Gap: rapid.SliceOfN(rapid.Byte(), 0, 5).Draw(t, "gap")})
		}
		require.Equal(t, m.Encode(), parseBTF(t, m, nil).Model().Encode())
	})
}

func TestBTFIsValidInEitherOrderUntilCut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := props.BTF().Draw(t, "model")
		for _, m.Order = range []parse.Order{parse.LittleEndian, parse.BigEndian} {
			data := m.Encode()
			requireValid(t, data, verify.Options{Strict: true})
			requireCutInvalid(t, data, len(data), verify.Options{})
		}
	})
}

func TestSplitBTFFitsOnlyItsBase(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pair := props.Split().Draw(t, "pair")
		requireSameModel(t, pair.Split, parseBTF(t, pair.Split, parseBTF(t, pair.Base, nil)).Model())
		on := func(m *btf.Model) verify.Options {
			base, err := verify.ReadBase(context.Background(), bytes.NewReader(m.Encode()), "base", parse.Limits{})
			require.NoError(t, err)
			return verify.Options{Base: base, Strict: true}
		}
		data := pair.Split.Encode()
		requireValid(t, data, on(pair.Base))
		requireCutInvalid(t, data, len(data), on(pair.Base))

		if len(pair.Split.Strings) > 0 {
			pair.Base.AddName(string(bytes.Repeat([]byte{'n'}, len(pair.Split.Strings)+1)))
			pair.Base.Strings = append(pair.Base.Strings[:pair.Split.BaseStrings-1], pair.Base.Strings[pair.Split.BaseStrings:]...)
			requireDefect(t, data, on(pair.Base), "btf.wrong-base", btf.StringSection.Fields().Offset)
		}
	})
}

func TestBTFPlantedDefect(t *testing.T) {
	// Each defect takes the place of a record, and says where in it the finding lies.
	type defect struct {
		rule   rule.ID
		word   btf.Word
		record func(t *rapid.T, self, end btf.TypeID, long btf.TypeID) btf.Record
	}
	const firstItem = btf.DetailWord
	defects := []defect{
		{"btf.type-id", btf.SizeWord, func(t *rapid.T, _, end, _ btf.TypeID) btf.Record {
			return btf.Record{Kind: btf.KindPtr, Target: btf.TypeID(rapid.Uint32Min(uint32(end)).Draw(t, "id"))}
		}},
		{"btf.name-offset", btf.NameWord, func(t *rapid.T, _, _, _ btf.TypeID) btf.Record {
			return btf.Record{Kind: btf.KindFwd, Name: btf.NameOffset(rapid.Uint32Min(1<<16).Draw(t, "offset"))}
		}},
		{"btf.modifier-cycle", btf.SizeWord, func(_ *rapid.T, self, _, _ btf.TypeID) btf.Record {
			return btf.Record{Kind: btf.KindConst, Target: self}
		}},
		{"btf.contains-itself", firstItem + 1, func(_ *rapid.T, self, _, _ btf.TypeID) btf.Record {
			return btf.Record{Kind: btf.KindUnion, Members: []btf.Member{{Type: self}}}
		}},
		{"btf.member-bounds", firstItem + 2, func(t *rapid.T, _, _, long btf.TypeID) btf.Record {
			member := btf.Member{Type: long, BitOffset: rapid.Uint32Min(33).Draw(t, "offset")}
			return btf.Record{Kind: btf.KindStruct, Size: 8, Members: []btf.Member{member}}
		}},
		{"btf.entry-bounds", firstItem + 1, func(t *rapid.T, _, _, long btf.TypeID) btf.Record {
			entry := btf.Entry{Var: long, Offset: rapid.Uint32Min(5).Draw(t, "offset"), Size: 4}
			return btf.Record{Kind: btf.KindDatasec, Size: 8, Entries: []btf.Entry{entry}}
		}},
	}
	rapid.Check(t, func(t *rapid.T) {
		m, d := props.BTF().Draw(t, "model"), rapid.SampledFrom(defects).Draw(t, "defect")
		long := m.Add(btf.Record{Kind: btf.KindInt, Size: 4, Int: btf.Int{Bits: 32}})
		id := btf.TypeID(rapid.Uint32Range(1, uint32(long-1)).Draw(t, "victim"))
		m.Types[id-1] = d.record(t, id, long+1, long)
		requireDefect(t, m.Encode(), verify.Options{}, d.rule, parseBTF(t, m, nil).Type(id).WordSpan(d.word).Offset)
	})
}
