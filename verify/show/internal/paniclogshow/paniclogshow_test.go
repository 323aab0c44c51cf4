package paniclogshow_test

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/verify/paniclogcheck"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/paniclogshow"
)

func decode(t *testing.T, data []byte, known paniclogshow.Known) (asText, asJSON string) {
	t.Helper()
	model, _ := paniclogcheck.Bytes(data, parse.Limits{})
	var first, second strings.Builder
	text, object := emit.NewText(&first, parse.MiB), emit.NewJSON(&second, parse.MiB)
	paniclogshow.Text(text, model, known)
	paniclogshow.JSON(object, model, known)
	require.NoError(t, errors.Join(text.Flush(), object.Flush()))
	return first.String(), second.String()
}

func ext(entries ...paniclog.Entry) []byte {
	return (&paniclog.ExtLog{Version: 2, Count: uint32(len(entries)), Entries: entries}).Encode()
}

func TestReportForm(t *testing.T) {
	_, got := decode(t, ext(
		paniclog.Entry{UUID: paniclog.UUID{0xb}, DataID: "z", Data: []byte("text\x00")},
		paniclog.Entry{UUID: paniclog.UUID{0xa}, DataID: "number", Data: []byte("A\x00\x00\x00")},
		paniclog.Entry{UUID: paniclog.UUID{0xb}, DataID: "a"},
		paniclog.Entry{Flags: paniclog.SeparateKey, DataID: "own", Data: []byte("1")},
		paniclog.Entry{Flags: paniclog.SeparateKey, DataID: "panicString", Data: []byte("2")},
	), paniclogshow.Known{})
	assert.JSONEq(t, `{
		"ExtensiblePaniclog": {
			"0A000000-0000-0000-0000-000000000000": [{"DataID": "number", "length": 4, "encoding": "base64", "data": "QQAAAA=="}],
			"0B000000-0000-0000-0000-000000000000": [
				{"DataID": "a", "length": 0, "encoding": "text", "data": ""},
				{"DataID": "z", "length": 5, "encoding": "text", "data": "text"}]},
		"own": "1", "panicString#2": "2",
		"extPaniclogInfo": {"version": 2, "count": 5, "lost": 0, "separateKeys": [
			{"key": "own", "UUID": "00000000-0000-0000-0000-000000000000", "DataID": "own", "length": 1, "encoding": "text"},
			{"key": "panicString#2", "UUID": "00000000-0000-0000-0000-000000000000", "DataID": "panicString", "length": 1, "encoding": "text"}]}}`, got)
}

func TestDecoders(t *testing.T) {
	decoders := map[paniclog.UUID]func(paniclog.Entry) (json.RawMessage, error){{}: func(e paniclog.Entry) (json.RawMessage, error) {
		if e.DataID == "fails" {
			return nil, errors.New("too short")
		}
		return e.Data, nil
	}}
	_, got := decode(t, ext(
		paniclog.Entry{DataID: "fails", Data: []byte("x")}, paniclog.Entry{DataID: "lies", Data: []byte("{")}, paniclog.Entry{DataID: "works", Data: []byte("[1,\n2]")},
	), paniclogshow.Known{Decoders: decoders})
	assert.JSONEq(t, `{"ExtensiblePaniclog": {"00000000-0000-0000-0000-000000000000": [
		{"DataID": "fails", "length": 1, "encoding": "text", "decodeError": "too short", "data": "x"},
		{"DataID": "lies", "length": 1, "encoding": "text", "decodeError": "the decoder's result is not JSON", "data": "{"},
		{"DataID": "works", "length": 6, "encoding": "json", "data": [1, 2]}]},
		"extPaniclogInfo": {"version": 2, "count": 3, "lost": 0, "separateKeys": []}}`, got)
}

func TestWholeBuffer(t *testing.T) {
	var r paniclog.Registry
	require.NoError(t, r.PanicWithData(paniclog.UUID{1}, []byte{0xff}))
	stackshot, err := kcdata.NewBuilder(kcdata.Stackshot).Uint32("stackshot_in_pid", 7).Buffer()
	require.NoError(t, err)
	b, err := r.Buffer(paniclog.Panic{Size: 40_000, Flags: 0x42, Log: "panic\nbacktrace\n", Initiator: "watchdogd", Stackshot: stackshot.Encode()})
	require.NoError(t, err)
	b.CRC = 1 // a damaged buffer is shown too
	asText, asJSON := decode(t, b.Encode(), paniclogshow.Known{})
	assert.Equal(t, `panic buffer: embedded header of version 6, 40,000 bytes, CRC 0x00000001
  flags: 0x42 (STACKSHOT_SUCCEEDED, NESTED_PANIC)
  initiator: watchdogd
sections:        offset      bytes   share
  header              0        177    0.4%
  panic log         177         16    0.0%
  initiator         193          9    0.0%
  stackshot         208         96    0.2%
  ext log        39,944         56    0.1%
  free                      39,646   99.1%
panic log:
  panic
  backtrace
ext log: version 2, 1 entry
  01000000-0000-0000-0000-000000000000:
    "Panic with Data Buffer" (1 byte, base64):
      /w==
kcdata_stackshot:
  stackshot_in_pid: 7
`, asText)

	var members map[string]json.RawMessage
	require.NoError(t, json.Unmarshal([]byte(asJSON), &members))
	assert.JSONEq(t, `"panic\nbacktrace\n"`, string(members["panicString"]))
	assert.JSONEq(t, `"0x42"`, string(members["panicFlags"]))
	assert.JSONEq(t, `{"kcdata_stackshot": {"stackshot_in_pid": 7}}`, string(members["stackshot"]))
}

func TestNames(t *testing.T) {
	asText, asJSON := decode(t, ext(paniclog.Entry{UUID: paniclog.UUID{1}, DataID: "a", Data: []byte("1")}, paniclog.Entry{UUID: paniclog.UUID{2}, DataID: "b"}),
		paniclogshow.Known{Names: map[paniclog.UUID]string{{1}: "Disk"}})
	assert.Contains(t, asText, "01000000-0000-0000-0000-000000000000 (Disk):\n")
	assert.Contains(t, asText, "02000000-0000-0000-0000-000000000000:\n")
	assert.Contains(t, asJSON, `"name": "Disk"`)
	assert.Equal(t, 1, strings.Count(asJSON, `"name"`))
}

func TestMiscData(t *testing.T) {
	b, err := new(paniclog.Registry).Buffer(paniclog.Panic{Size: 512, OtherLog: "log\n", MiscData: []byte("late\n")})
	require.NoError(t, err)
	asText, asJSON := decode(t, b.Encode(), paniclogshow.Known{})
	assert.Contains(t, asText, "other log:\n  log\nmisc data (5 bytes, text):\n  late\n")
	var got struct {
		PanicBufferUsage struct{ MiscData json.RawMessage }
	}
	require.NoError(t, json.Unmarshal([]byte(asJSON), &got))
	assert.JSONEq(t, `{"offset": 181, "length": 5, "encoding": "text", "data": "late\n"}`, string(got.PanicBufferUsage.MiscData))
}
