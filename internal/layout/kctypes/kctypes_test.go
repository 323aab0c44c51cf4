package kctypes_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/internal/layout/kctypes"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

func ends(t kcdata.Type) (list []int) {
	for _, f := range kctypes.Lookup(t).Fields() {
		list = append(list, f.End())
	}
	return list
}

func TestTableIsConsistent(t *testing.T) {
	for id := range kcdata.Type(0x1100) {
		info := kctypes.Lookup(id)
		if info.Shape == kctypes.Opaque || info.Shape == kctypes.Text {
			assert.Empty(t, info.Fields(), id)
			continue
		}
		assert.Contains(t, ends(id), info.FirstSize, "%s: the first version ends with a field", id)
		var names []string
		for _, f := range info.Fields() {
			assert.NotContains(t, names, f.Name, id)
			names = append(names, f.Name)
		}
	}
}

// The sizes are those of each version of the structs in XNU's osfmk/kern/kcdata.h.
func TestStructsThatGrew(t *testing.T) {
	for id, sizes := range map[kcdata.Type][]int{
		0x906: {104, 112, 128}, 0x908: {24, 32, 40}, 0x919: {16, 24}, 0x91a: {16, 24}, 0x91d: {25, 31}, 0x91e: {24, 32, 48}, 0x923: {16, 32},
		0x929: {26, 28}, 0x92b: {32, 96}, 0x941: {48, 64}, 0x953: {16, 20}, 0x954: {24, 32}, 0x1001: {12, 20},
	} {
		assert.Equal(t, sizes[0], kctypes.Lookup(id).FirstSize, id)
		assert.Subset(t, ends(id), sizes, id)
		assert.Equal(t, slices.Max(sizes), slices.Max(ends(id)), id)
	}
}
