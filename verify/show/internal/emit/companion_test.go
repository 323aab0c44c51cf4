package emit_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

func object(t *testing.T, members func(*emit.JSON)) string {
	t.Helper()
	var s strings.Builder
	out := emit.NewJSON(&s, parse.MiB)
	out.Object(func() { members(out) })
	require.NoError(t, out.Flush())
	return s.String()
}

func TestBytesThatAreNotUTF8GetCompanions(t *testing.T) {
	require.JSONEq(t, `{
		"whole": "\u00e4\ufffd",
		"cut": "a\ufffd", "cut#base64": "YeQ=",
		"\ufffd": "\ufffd", "\ufffd#base64-key": "/g==", "\ufffd#base64": "/w==",
		"list": ["a", "\ufffd", {"in": "\ufffd", "in#base64": "/g=="}, "b\ufffd"], "list#base64": {"1": "/w==", "3": "YoA="},
		"raw": ["\ufffd"], "raw#base64": "WyL/Il0="}`,
		object(t, func(out *emit.JSON) {
			out.Key("whole").String("\u00e4\ufffd")
			out.Key("cut").String("a\xe4")
			out.Key("\xfe").String("\xff")
			out.Key("list").Array(func() {
				out.String("a")
				out.String("\xff")
				out.Object(func() { out.Key("in").String("\xfe") })
				out.String("b\x80")
			})
			out.Key("raw").Raw([]byte("[\"\xff\"]"))
		}))
}

func TestAnInputCannotForgeACompanion(t *testing.T) {
	require.JSONEq(t, `{"a": "\ufffd", "a#base64": "/w==", "a#base64#1": "forged", "a#base64-key#1": "forged"}`,
		object(t, func(out *emit.JSON) {
			keys := emit.Keys{}
			out.Key(keys.Unique("a")).String("\xff")
			out.Key(keys.Unique("a#base64")).String("forged")
			out.Key(keys.Unique("a#base64-key")).String("forged")
		}))
}

func TestALongCompanionIsWhole(t *testing.T) {
	long := strings.Repeat("text\xff", 40_000)
	var back struct {
		Exact []byte `json:"log#base64"`
	}
	require.NoError(t, json.Unmarshal([]byte(object(t, func(out *emit.JSON) { out.Key("log").String(long) })), &back))
	require.Equal(t, long, string(back.Exact))
}

func TestEveryByteInEveryPlaceIsEscapedAlike(t *testing.T) {
	for _, length := range []int{1, 7, 8, 9, 11, 16, 17} { // the bytes are tested eight at once
		for place := range length {
			for b := range 256 {
				s := []byte(strings.Repeat("a", length))
				s[place] = byte(b)
				var got strings.Builder
				out := emit.NewJSON(&got, parse.KiB)
				out.String(string(s))
				require.NoError(t, out.Flush())
				require.Equal(t, string(text.AppendJSON(nil, string(s))), got.String())
			}
		}
	}
}
