package kctree_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/kctree"
)

const defined = 0x1040

func define(fields ...kcdata.Field) *kcdata.Builder {
	return kcdata.NewBuilder(kcdata.TestConfig).Define(kcdata.Definition{Type: defined, Name: "it", Fields: fields})
}

func list(kind kcdata.FieldKind, count int) kcdata.Field {
	return kcdata.Field{Name: "list", Kind: kind, Flags: kcdata.FieldArray, Size: uint32(count<<16 | kind.Size())}
}

func TestValuesAsText(t *testing.T) {
	const loadInfo32, procName = 0x30, 0x37
	data := []byte("ab\x00\x01")
	for _, c := range []struct {
		b    *kcdata.Builder
		path []string
		kind kctree.Kind
		want string
	}{
		{define().Item(procName, data), []string{"proc_name"}, kctree.Text, "ab"},
		{define().Item(0x7777, data), []string{"0x7777"}, kctree.Bytes, "61620001"},
		{define(list(kcdata.Char, 4)).Item(defined, data), []string{"it", "list"}, kctree.Text, "ab"},
		{define(list(kcdata.Uint8, 4)).Item(defined, data), []string{"it", "list"}, kctree.Numbers, "61620001"},
		{define(list(kcdata.Int8, 4)).Item(defined, data), []string{"it", "list"}, kctree.Numbers, "[97 98 0 1]"},
		{define().Item(loadInfo32, []byte("addr0123456789:;<=>?")), []string{"dyld_load_info", "imageUUID"}, kctree.Numbers, "30313233-3435-3637-3839-3A3B3C3D3E3F"},
		{define().Raw(kcdata.PaddedArray, 3, data), []string{"0x20"}, kctree.Bytes, "61620001"}, // its count is no pad count
		{define().Int32("n", -2), []string{"n"}, kctree.Number, "-2"},
		{define(), []string{"absent"}, kctree.Missing, ""},
	} {
		v := decode(t, c.b).Get(c.path...)
		assert.Equal(t, c.kind, v.Kind(), c.path)
		assert.Equal(t, c.want, v.String(), c.path)
	}
	assert.Empty(t, kctree.Value{}.Name())
}

func TestOnlyAnOpenListIsShortened(t *testing.T) {
	const threadState, most = 0xa22, 4096
	open := func(words int) string {
		state := slices.Collect(decode(t, kcdata.NewBuilder(kcdata.BacktraceInfo).Item(threadState, make([]byte, 8+4*words))).All())[0]
		return state.Get("tstate").String()
	}
	whole := "[" + strings.Repeat("0x0 ", most-1) + "0x0"
	assert.Equal(t, whole+"]", open(most))
	assert.Equal(t, whole+" ...]", open(most+1))
	counted := decode(t, define(list(kcdata.Uint32, most+1)).Item(defined, make([]byte, 4*(most+1)))).Get("it", "list")
	assert.Equal(t, "["+strings.Repeat("0 ", most)+"0]", counted.String())
}

func TestAnOpenListHasOnlyWholeNumbers(t *testing.T) {
	const threadState = 0xa22
	state := slices.Collect(decode(t, kcdata.NewBuilder(kcdata.BacktraceInfo).Item(threadState, make([]byte, 8+4+3))).All())[0]
	assert.Len(t, state.Get("tstate").Data(), 4)
}

func TestEachItemIsInItsOwnScope(t *testing.T) {
	const task = 0x903
	reason := kcdata.NewBuilder(kcdata.ExitReason).Uint32("n", 2)
	root := decode(t, kcdata.NewBuilder(kcdata.Stackshot).Open(task, 7).Uint32("n", 1).Nest(reason).Close().Uint32("n", 3))
	container := root.Get("task_snapshots", "7")
	members := slices.Collect(container.All())
	require.Len(t, members, 2)
	assert.Equal(t, "1 2 3", fmt.Sprint(container.Get("n"), members[1].Get("n"), root.Get("n")))
}

func TestSmallNumbersHaveBothTypes(t *testing.T) {
	for _, n := range []uint8{0, 7} {
		for v := range decode(t, kcdata.NewBuilder(kcdata.Stackshot).Int64("signed", int64(n)).Uint64("unsigned", uint64(n))).All() {
			unsigned, isUnsigned := v.Uint()
			signed, isSigned := v.Int()
			assert.Equal(t, fmt.Sprint(n, true, n, true), fmt.Sprint(unsigned, isUnsigned, signed, isSigned), v.Name())
		}
	}
}

func TestALoopMayStopEarly(t *testing.T) {
	array := decode(t, define(list(kcdata.Uint16, 2)).Array(defined, 2, []byte{1, 0, 2, 0, 3, 0, 4, 0})).Get("it")
	var first string
	for element := range array.All() {
		for number := range element.Get("list").All() {
			first += number.String()
			break
		}
		break
	}
	assert.Equal(t, "1", first)
	assert.Len(t, slices.Collect(slices.Collect(array.All())[0].Get("list").All()), 2)
}

func TestAFieldOfUnknownKindIsLeftOut(t *testing.T) {
	buffer, err := define(list(kcdata.Uint8, 1)).Item(defined, []byte{1}).Buffer()
	require.NoError(t, err)
	buffer.Items[0].Payload[kcdata.DescriptorSize+1] = 0
	it := kctree.Decode(buffer).Get("it")
	assert.Equal(t, kctree.Struct, it.Kind())
	assert.Empty(t, slices.Collect(it.All()))
}

func TestFieldsMayCoverEachByteEightTimes(t *testing.T) {
	field := kcdata.Field{Name: "n", Kind: kcdata.Uint8, Offset: 1, Size: 1}
	for count, want := range map[int]kctree.Kind{16: kctree.Struct, 17: kctree.Bytes} {
		assert.Equal(t, want, decode(t, define(slices.Repeat([]kcdata.Field{field}, count)...).Item(defined, []byte{1, 2})).Get("it").Kind())
	}
}

func TestATreeTakesNoMoreThanTheParserCharges(t *testing.T) {
	const pid, items, charged = 0x36, 2000, 128
	b := kcdata.NewBuilder(kcdata.Stackshot)
	for range items {
		b.Raw(pid, 0, nil)
	}
	buffer, err := b.Buffer()
	require.NoError(t, err)
	assert.Less(t, mishap.Allocated(func() { kctree.Decode(buffer) }), uint64(items*charged))
}
