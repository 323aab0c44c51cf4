package kcdatashow_test

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/kcdatashow"
)

func asJSON(t *testing.T, b *kcdata.Buffer) string {
	t.Helper()
	var s strings.Builder
	out := emit.NewJSON(&s, 16*parse.MiB)
	kcdatashow.JSON(out, b)
	require.NoError(t, out.Flush())
	return s.String()
}

func asText(t *testing.T, b *kcdata.Buffer) string {
	t.Helper()
	var s strings.Builder
	out := emit.NewText(&s, 16*parse.MiB)
	kcdatashow.Text(out, b)
	require.NoError(t, out.Flush())
	return s.String()
}

func build(t *testing.T, b *kcdata.Builder) *kcdata.Buffer {
	t.Helper()
	buffer, err := b.Buffer()
	require.NoError(t, err)
	return buffer
}

func stackshot() *kcdata.Builder { return kcdata.NewBuilder(kcdata.Stackshot) }

func TestEachForm(t *testing.T) {
	b := build(t, kcdata.NewBuilder(kcdata.BacktraceInfo).
		Int32("signed", -1).Text("text", "a\x1bb").Item(0x7777, []byte{1, 2}).
		Item(0xa22, []byte{6, 0, 0, 0, 1, 0, 0, 0, 16, 0, 0, 0, 9}).
		Open(0x934, 2).Item(0x935, []byte{0xff, 0xff, 1, 0, 7}).Close().
		Array(0x915, 1, []byte{16, 0, 0, 0}).Array(0x916, 1, []byte{32, 0, 0, 0, 0, 0, 0, 0}).
		Nest(kcdata.NewBuilder(kcdata.ExitReason).Item(0x36, []byte{1})))
	assert.JSONEq(t, `{"kcdata_btinfo": {
		"signed": -1, "text": "a\u001bb", "0x7777": [1, 2],
		"thread_state": {"flavor": 6, "count": 1, "tstate": [16]},
		"portlabels": {"2": {"portlabel_id": -1, "portlabel_flags": 1, "portlabel_domain": 7}},
		"user_stack_frames": [{"lr": 16}, {"lr": 32}],
		"kcdata_reason": {"pid": [1]}}}`, asJSON(t, b))
	assert.Equal(t, `kcdata_btinfo:
  signed: -1
  text: a\x1bb
  0x7777: 2 bytes
    0102
  thread_state:
    flavor: 6
    count: 1
    tstate: [0x10]
  portlabels:
    2:
      portlabel_id: -1
      portlabel_flags: 0x1
      portlabel_domain: 7
  user_stack_frames:
    - lr=0x10
    - lr=0x20
  kcdata_reason:
    pid: 1 byte
      01
`, asText(t, b))
}

func TestDefinedKinds(t *testing.T) {
	d := kcdata.Definition{Type: 0x1040, Name: "t"}
	for kind := kcdata.Int8; kind <= kcdata.Uint64; kind++ {
		d.Fields = append(d.Fields, kcdata.Field{Name: kind.String(), Kind: kind, Size: uint32(kind.Size())})
	}
	var got map[string]map[string]json.RawMessage
	require.NoError(t, json.Unmarshal([]byte(asJSON(t, build(t, stackshot().Define(d).Item(d.Type, slices.Repeat([]byte{0xff}, 8))))), &got))
	assert.Equal(t, `{"int8_t":-1,"uint8_t":255,"int16_t":-1,"uint16_t":65535,"int32_t":-1,"uint32_t":4294967295,"int64_t":-1,"uint64_t":18446744073709551615}`,
		strings.Join(strings.Fields(string(got["kcdata_stackshot"]["t"])), ""))
}

func TestRepeatedKeysLoseNothing(t *testing.T) {
	b := stackshot().Uint32("a", 1).Uint32("a#2", 2).Uint32("a", 3).Uint32("\xfe", 4).Uint32("\xff", 5).
		Open(0x903, 1).Close().Open(0x903, 1).Close().Uint32("task_snapshots", 6)
	assert.JSONEq(t, `{"kcdata_stackshot": {"a": 1, "a#2#1": 2, "a#2": 3, "\ufffd": 4, "\ufffd#2": 5,
		"\ufffd#base64-key": "/g==", "\ufffd#2#base64-key": "/yMy",
		"task_snapshots": {"1": {}, "1#2": {}}, "task_snapshots#2": 6}}`, asJSON(t, build(t, b)))
}

func TestEachScopeNumbersItsOwnKeys(t *testing.T) {
	b := stackshot().Uint32("a", 1).
		Open(0x903, 1).Uint32("a", 2).Uint32("a", 3).Close().
		Open(0x903, 2).Uint32("a", 4).Close().
		Uint32("a", 5)
	assert.JSONEq(t, `{"kcdata_stackshot": {"a": 1, "task_snapshots": {"1": {"a": 2, "a#2": 3}, "2": {"a": 4}}, "a#2": 5}}`, asJSON(t, build(t, b)))
}

func TestDefinitionsCannotMultiplyTheWork(t *testing.T) {
	const count = 20_000
	for name, field := range map[string]kcdata.Field{
		"all on one byte":  {Kind: kcdata.Uint8, Size: 1},
		"all empty":        {Kind: kcdata.Uint8, Flags: kcdata.FieldArray},
		"all out of reach": {Kind: kcdata.Uint64, Flags: kcdata.FieldArray, Offset: math.MaxUint16, Size: math.MaxUint32},
	} {
		d := kcdata.Definition{Type: 0x1040, Name: "t", Fields: slices.Repeat([]kcdata.Field{field}, count)}
		b := build(t, stackshot().Define(d).Array(d.Type, count, make([]byte, count)))
		assert.Less(t, len(asJSON(t, b))+len(asText(t, b)), 200*count, name)
	}
}

func TestDamagedBufferIsShownAsFarAsItGoes(t *testing.T) {
	for _, b := range []*kcdata.Builder{stackshot(), stackshot().Compress()} {
		data := build(t, b.Open(0x903, 1).Uint32("early", 1).Close()).Encode()
		partial, err := kcdata.Parse(data[:len(data)-18], parse.Limits{})
		require.Error(t, err)
		assert.JSONEq(t, `{"kcdata_stackshot": {"task_snapshots": {"1": {"early": 1}}}}`, asJSON(t, partial))
	}
}
