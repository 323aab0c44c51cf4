package btf_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var orders = []parse.Order{parse.LittleEndian, parse.BigEndian}

// sample has a kind with items, one whose vlen is a linkage, and one with no use for a vlen.
func sample() *btfbuild.Builder {
	b := btfbuild.New()
	word := b.Int("int", 4, btf.Signed)
	b.Func("f", b.Proto(word, b.Param("n", word)), btf.Global)
	b.Record(b.Ptr(word)).Vlen = 3
	return b
}

func parsed(t *testing.T, data []byte, base *btf.Spec) *btf.Spec {
	t.Helper()
	spec, err := btf.Parse(data, base, parse.Limits{})
	require.NoError(t, err)
	return spec
}

func TestAModelComesBackAsItWas(t *testing.T) {
	type builder = btfbuild.Builder
	layout := []btf.KindLayout{{}, {Fixed: 4, Flags: 0x0102}}
	types, strings := btf.Placement{Section: btf.TypeSection}, btf.Placement{Section: btf.StringSection}
	for name, edit := range map[string]func(*builder){
		"usual":                   func(*builder) {},
		"extended":                func(b *builder) { b.Extended = true },
		"layout":                  func(b *builder) { b.Layout = layout },
		"layout, but no strings":  func(b *builder) { b.Layout, b.Strings = layout, nil },
		"header tail and trailer": func(b *builder) { b.HeaderTail, b.Trailer = []byte{1}, []byte{2} },
		"only a header":           func(b *builder) { b.Types, b.Strings, b.HeaderTail = nil, nil, []byte{1} },
		"each field of an INT": func(b *builder) {
			b.Types[0].Int = btf.Int{Bits: 1, Unused: 2, Offset: 3, Encoding: btf.Bool}
		},
		"a value of 64 bits": func(b *builder) {
			b.Record(b.Enum64("e", 8, "E")).Enumerators[0].Value = 0x0102030405060708
		},
		"an unknown kind": func(b *builder) {
			b.Layout = []btf.KindLayout{20: {Fixed: 4, PerItem: 4}}
			b.Add(btf.Record{Kind: 20, Vlen: 2, Words: []uint32{1, 2, 3}})
		},
		"no types, at an offset": func(b *builder) {
			b.Types, b.Placement = nil, []btf.Placement{strings, {Section: btf.TypeSection, EmptyAt: 4}, {Section: btf.LayoutSection}}
		},
		"a gap before the strings": func(b *builder) {
			b.Placement = []btf.Placement{types, {Section: btf.StringSection, Gap: []byte{1}}, {Section: btf.LayoutSection}}
		},
		"no layout, at an offset": func(b *builder) {
			b.Extended, b.Placement = true, []btf.Placement{types, strings, {Section: btf.LayoutSection, EmptyAt: 4}}
		},
	} {
		for _, order := range orders {
			t.Run(fmt.Sprint(name, ", ", order), func(t *testing.T) {
				b := sample()
				b.Order = order
				edit(b)
				spec := parsed(t, b.Encode(), nil)
				model := spec.Model()
				assert.Equal(t, fmt.Sprintf("%+v", b.Model), fmt.Sprintf("%+v", *model)) // to which empty lists are all alike
				assert.Equal(t, b.Placement == nil, model.Placement == nil)
				assert.Equal(t, b.Layout, spec.Layout)
			})
		}
	}
}

func TestAModelOfSplitBTFGoesOnWhereItEnds(t *testing.T) {
	base := sample()
	b := base.Split()
	b.Fwd("own")
	model := parsed(t, b.Encode(), parsed(t, base.Encode(), nil)).Model()
	assert.Equal(t, b.Next(), model.Add(btf.Record{}))
	assert.Equal(t, b.AddName("more"), model.AddName("more"))
}

func TestNamesEndWithTheStrings(t *testing.T) {
	b := sample()
	spec, end := parsed(t, b.Encode(), nil), btf.NameOffset(len(b.Strings))
	assert.Equal(t, []byte{}, spec.Name(end-1, 8))
	assert.Nil(t, spec.Name(end, 8))
}

func TestOnlySoundFramingShowsASplit(t *testing.T) {
	const version, hdrLen = 2, 4
	empty := func() []byte { return sample().Split().Encode() }
	assert.True(t, btf.IsSplit(empty()))
	for offset, value := range map[int]byte{version: 2, hdrLen: 23} {
		data := empty()
		data[offset] = value
		assert.False(t, btf.IsSplit(data), "byte %d", offset)
	}
}

// requireNeeds demands that reading takes exactly so much memory, and is refused with less.
func requireNeeds(t *testing.T, size parse.Size, read func(parse.Limits) error) {
	t.Helper()
	require.NoError(t, read(parse.Limits{Metadata: size}))
	var refusal *parse.Error
	require.ErrorAs(t, read(parse.Limits{Metadata: size - 1}), &refusal)
	require.Equal(t, rule.ID("limit.metadata"), refusal.Rule)
}

func TestTheIndexIsPaidFor(t *testing.T) {
	const perType, perLayoutEntry = 32, 4
	for size, model := range map[parse.Size]btf.Model{
		2 * perType:        {Types: []btf.Record{{Kind: btf.KindPtr}, {Kind: btf.KindPtr}}},
		3 * perLayoutEntry: {Layout: make([]btf.KindLayout, 3)},
	} {
		requireNeeds(t, size, func(limits parse.Limits) error {
			_, err := btf.Parse(model.Encode(), nil, limits)
			return err
		})
	}
}

func TestARefusalLiesInsideTheData(t *testing.T) {
	const hdrLen, longest = 4, 33
	b := sample()
	b.Layout = []btf.KindLayout{{}}
	for name, data := range map[string][]byte{"BTF": b.Encode(), "ext": sampleExt().Encode()} {
		t.Run(name, func(t *testing.T) {
			for claimed := range byte(longest + 1) {
				data[hdrLen] = claimed
				for size := range longest + 1 {
					cut := data[:size:size]
					spec, err := btf.Parse(cut, nil, parse.Limits{})
					require.NotPanics(t, func() { spec.Model() })
					_, extErr := btf.ParseExt(cut, parse.Limits{})
					for _, f := range append(findings.OfRefusal(err), findings.OfRefusal(extErr)...) {
						require.LessOrEqual(t, f.End(), int64(size), "hdr_len %d: %s", claimed, f.Message)
					}
				}
			}
		})
	}
}
