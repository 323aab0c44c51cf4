package btfcheck

import (
	"fmt"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfgen"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

func specOf(t *testing.T, data []byte) *btf.Spec {
	t.Helper()
	spec, err := btf.Parse(data, nil, parse.Limits{})
	require.NoError(t, err)
	return spec
}

func TestOnlyLargeBTFGetsASecondCore(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	large := make([]byte, 1<<20)
	for _, test := range []struct {
		cores int
		data  []byte
		want  bool
	}{{2, large, true}, {2, large[1:], false}, {1, large, false}} {
		runtime.GOMAXPROCS(test.cores)
		worked := false
		beside(test.data, func() { worked = true })()
		assert.Equal(t, test.want, worked, "%d bytes on %d cores", len(test.data), test.cores)
	}
}

func TestTwoCoresTellWhetherRecordsAreClean(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	for target, want := range map[btf.TypeID]bool{btf.Void: true, 99: false} {
		b := btfbuild.New()
		b.Ptr(target)
		assert.False(t, (&checker{table: newTable(specOf(t, b.Encode()), nil, 8)}).areClean(), "small BTF is not tried")
		b.Trailer = make([]byte, 1<<20)
		assert.Equal(t, want, (&checker{table: newTable(specOf(t, b.Encode()), nil, 8)}).areClean())
	}
}

func TestAPileHandsOutEachRunOnce(t *testing.T) {
	p := &pile{spec: specOf(t, btfgen.Bulk(4096, 0))}
	var ends []btf.TypeID
	for first, end := range p.runs {
		ends = append(ends, first, end)
		break
	}
	for first, end := range p.runs {
		ends = append(ends, first, end)
	}
	assert.Equal(t, []btf.TypeID{1, 2049, 2049, 4097}, ends)
}

func TestTheMostThatLinuxTakes(t *testing.T) {
	const types, strings, onePointer = 1<<20 - 2, 16 << 20, 24 + 12
	for excess := range 2 {
		for name, data := range map[string][]byte{"types": btfgen.Bulk(types+excess, 0), "strings": btfgen.Bulk(1, onePointer+strings+excess)} {
			spec := specOf(t, data)
			t.Run(fmt.Sprint(name, " and ", excess), func(t *testing.T) {
				c := checker{table: &table{spec: spec}}
				c.sections()
				require.Len(t, c.All(), excess)
				for _, f := range c.All() {
					assert.Equal(t, tooLarge.ID, f.Rule)
				}
			})
		}
	}
}

func TestAWideRecordIsFoundAnywhere(t *testing.T) {
	const most = 1<<16 - 1
	for _, test := range []struct{ before, items int }{{0, most + 1}, {1023, most + 1}, {1024, most + 1}, {1, most}, {1024, most}} {
		b := btfbuild.New()
		b.Types = slices.Repeat([]btf.Record{{Kind: btf.KindPtr, Vlen: most + 1}}, test.before) // which counts no items
		b.Add(btf.Record{Kind: btf.KindEnum, Enumerators: make([]btf.Enumerator, test.items)})
		spec := specOf(t, b.Encode())
		t.Run(fmt.Sprint(test.items, " items after ", test.before), func(t *testing.T) {
			assert.Equal(t, test.items > most, hasWideRecord(spec))
		})
	}
}

func TestNamesOfStopsWhenAsked(t *testing.T) {
	b := btfbuild.New()
	b.Enum("e", 4, "A", "B")
	for offset := range namesOf(specOf(t, b.Encode())) {
		assert.Equal(t, b.Types[0].Name, offset)
		break
	}
}
