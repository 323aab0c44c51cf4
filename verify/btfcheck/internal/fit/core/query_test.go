package core

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
)

func TestAnAccessStringThatMayHaveBeenCutIsRefused(t *testing.T) {
	for length, want := range map[int]bool{MaxAccess - 1: true, MaxAccess: false} {
		_, ok := ParseAccess(nil, []byte(strings.Repeat("0", length)))
		assert.Equal(t, want, ok, length)
	}
}

func TestMalformedQueriesAreRefused(t *testing.T) {
	holder, colour := plain(tInt).in("a"), enum(4, "RED")
	for name, c := range map[string]struct {
		root   shape
		kind   btf.RelocationKind
		access string
	}{
		"an unknown kind":              {holder, btf.TypeMatches + 1, "0"},
		"a word for a number":          {holder, btf.FieldOffset, "a"},
		"a type with two numbers":      {holder, btf.TypeExists, "0:0"},
		"a type with another number":   {holder, btf.TypeExists, "1"},
		"an enumerator with two":       {colour, btf.EnumeratorExists, "0:0"},
		"an enumerator past the last":  {colour, btf.EnumeratorExists, "1"},
		"an enumerator of a struct":    {holder, btf.EnumeratorExists, "0"},
		"a member past the last":       {holder, btf.FieldExists, "0:1"},
		"a member of an enum":          {enum(4, "RED", "BLUE"), btf.FieldExists, "0:0"},
		"an element of an integer":     {holder, btf.FieldExists, "0:0:0"},
		"an element of a pointer":      {pointerTo(plain(tInt)).in("a"), btf.FieldExists, "0:0:0"},
		"an element without a size":    {plain(tOpaque).times(2).in("a"), btf.FieldExists, "0:0:1"},
		"a step after a wrong element": {plain(tInt).times(2).times(2).in("a"), btf.FieldExists, "0:0:2:0"},
	} {
		t.Run(name, func(t *testing.T) {
			q := c.root.query(t, c.kind, c.access)
			result := put(t, &meter.Meter{}, q, c.root)
			assert.Equal(t, Refused, result.Outcome)
			assert.Equal(t, "its kind or its access string is malformed", result.Reason())
			assert.Equal(t, q.Root.String(), q.String())
		})
	}
}

func TestAQueryIsSpeltToAReadableLength(t *testing.T) {
	assert.Equal(t, "struct holder", plain(tInt).in("a").query(t, btf.TypeSize, "0").String())

	outer, inner := strings.Repeat("o", 80), strings.Repeat("i", 80)
	for length, end := range map[int]string{31: "[1]", 32: "..."} { // which makes 200 letters, and one more
		last := strings.Repeat("l", length)
		q := plain(tInt).times(2).in(last).in(inner).in(outer).query(t, btf.FieldOffset, "0:0:0:0:1")
		assert.Equal(t, "holder."+outer+"."+inner+"."+last+end, q.String())
	}
}

func TestALongerQueryCostsMore(t *testing.T) {
	holder := plain(tInt).in("a")
	assert.Greater(t, holder.query(t, btf.FieldOffset, "0:0").Cost(), holder.query(t, btf.FieldOffset, "0").Cost())
}
