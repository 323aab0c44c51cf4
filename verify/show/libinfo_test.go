package show_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

func TestLibInfo(t *testing.T) {
	model := verify.Model{LibInfo: &libinfo.Section{Headers: []libinfo.Header{
		{Version: 1, Records: []libinfo.Record{libinfo.String(libinfo.LibName, "lib\x1b"), {Type: 99, Data: []byte{1, 2}}}},
		{Version: 7, Body: []byte{3}},
		{Version: 1, Records: []libinfo.Record{
			{Type: libinfo.UKConfigGz, Data: packtest.Gzip([]byte("A=y\nB=n\n"))}, {Type: libinfo.CompileOpts, Data: []byte{0x12, 0, 0, 0}},
		}},
	}}}
	var out bytes.Buffer
	require.NoError(t, show.Text(&out, model, show.Options{}))
	require.Equal(t, `global information
  UKCONFIGGZ:
    A=y
    B=n
  COMPILEOPTS: DCE, 0x10
library lib\x1b
  LIBNAME: lib\x1b
  0x0063: 2 bytes: 0102
header of unknown version 7: 1 byte
`, out.String())

	out.Reset()
	require.NoError(t, show.JSON(&out, model, show.Options{}))
	require.JSONEq(t, `{"byte_order": "little-endian",
		"global": [{"version": 1, "records": [{"type": "UKCONFIGGZ", "text": "A=y\nB=n\n"}, {"type": "COMPILEOPTS", "options": ["DCE", "0x10"]}]}],
		"libraries": [{"name": "lib\u001b", "version": 1, "records": [{"type": "LIBNAME", "text": "lib\u001b"}, {"type": "0x0063", "base64": "AQI="}]}],
		"unknown": [{"version": 7, "base64": "Aw=="}]}`, out.String())

	out.Reset()
	require.ErrorIs(t, show.Text(&out, model, show.Options{Limit: 6}), show.ErrLimit)
	require.Equal(t, "global", out.String())
	require.ErrorIs(t, show.JSON(&out, verify.Model{}, show.Options{}), show.ErrNoModel)
}
