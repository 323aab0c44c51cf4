package kctree_test

import (
	"fmt"
	"log"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/kctree"
)

// stackshot returns a file with one task and two threads.
func stackshot() []byte {
	const task, thread, threadSnapshot, threadName = 0x903, 0x904, 0x906, 0x909
	b := kcdata.NewBuilder(kcdata.Stackshot).Compress().Open(task, 1)
	for i, name := range []string{"main", "worker"} {
		snapshot := make([]byte, 104)
		snapshot[0] = byte(101 + i)
		b.Open(thread, uint64(101+i)).Item(threadSnapshot, snapshot).Item(threadName, append([]byte(name), 0)).Close()
	}
	built, err := b.Close().Buffer()
	if err != nil {
		log.Fatal(err)
	}
	return built.Encode()
}

func Example() {
	buffer, err := kcdata.Parse(stackshot(), parse.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	for task := range kctree.Decode(buffer).Get("task_snapshots").All() {
		for thread := range task.Get("thread_snapshots").All() {
			if id, ok := thread.Get("thread_snapshot", "ths_thread_id").Uint(); ok {
				fmt.Println("task", task.Name(), "thread", id, thread.Get("pth_name"))
			}
		}
	}
	// Output:
	// task 1 thread 101 main
	// task 1 thread 102 worker
}

func decode(t *testing.T, b *kcdata.Builder) kctree.Value {
	t.Helper()
	buffer, err := b.Buffer()
	require.NoError(t, err)
	return kctree.Decode(buffer)
}

func TestDefinedType(t *testing.T) {
	d := kcdata.Definition{Type: 0x1040, Name: "disk", Fields: []kcdata.Field{
		{Name: "delta", Kind: kcdata.Int8, Size: 1},
		{Name: "counts", Kind: kcdata.Uint16, Flags: kcdata.FieldArray, Offset: 1, Size: 2<<16 | 2},
		{Name: "later", Kind: kcdata.Uint64, Offset: 5, Size: 8},
	}}
	root := decode(t, kcdata.NewBuilder(kcdata.TestConfig).Define(d).Array(d.Type, 2, []byte{0xff, 1, 0, 2, 0, 9, 3, 0, 4, 0}))
	assert.Equal(t, kcdata.TestConfig, root.Type())
	defined, ok := root.Get("typedef[disk]").Definition()
	assert.True(t, ok && defined.Type == d.Type)

	disks := slices.Collect(root.Get("disk").All())
	require.Len(t, disks, 2)
	assert.Equal(t, d.Type, disks[0].Type())
	delta, _ := disks[0].Get("delta").Int()
	assert.EqualValues(t, -1, delta)
	assert.Equal(t, "[3 4]", fmt.Sprint(slices.Collect(disks[1].Get("counts").All())))
	assert.Equal(t, kctree.Missing, disks[1].Get("later").Kind())
}

func TestNoNumberIsReadWrongly(t *testing.T) {
	root := decode(t, kcdata.NewBuilder(kcdata.Stackshot).Int32("negative", -1).Int64("positive", 7).Uint64("huge", math.MaxInt64+1).Text("text", "7"))
	for name, want := range map[string]string{
		"negative": "0 false -1 true", "positive": "7 true 7 true", "huge": "9223372036854775808 true 0 false",
		"text": "0 false 0 false", "absent": "0 false 0 false",
	} {
		unsigned, isUnsigned := root.Get(name).Uint()
		signed, isSigned := root.Get(name).Int()
		assert.Equal(t, want, fmt.Sprint(unsigned, isUnsigned, signed, isSigned), name)
	}
}

func TestWhatIsMissingIsEmpty(t *testing.T) {
	missing := decode(t, kcdata.NewBuilder(kcdata.Stackshot).Uint32("n", 1)).Get("n", "below", "further")
	_, isDefinition := missing.Definition()
	assert.Equal(t, kctree.Missing, missing.Kind())
	assert.False(t, isDefinition)
	assert.Zero(t, missing.Type())
	assert.Empty(t, missing.String())
	assert.Empty(t, slices.Collect(missing.All()))
}

func TestMergedFieldsBelongToTheScope(t *testing.T) {
	const duration = 0x91a
	root := decode(t, kcdata.NewBuilder(kcdata.Stackshot).Item(duration, append([]byte{5}, make([]byte, 15)...)).Uint32("after", 1))
	assert.Equal(t, "5", root.Get("stackshot_duration").String())
	assert.EqualValues(t, duration, root.Get("stackshot_duration").Type())
	assert.Len(t, slices.Collect(root.All()), 3)
}
