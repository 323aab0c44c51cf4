package libinfocheck_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/verify/libinfocheck"
)

func TestConfigurationsShareOneLimit(t *testing.T) {
	config := libinfo.Record{Type: libinfo.UKConfigGz, Data: packtest.Gzip(make([]byte, 100))}
	section := &libinfo.Section{Headers: []libinfo.Header{{Version: libinfo.Version1, Records: []libinfo.Record{config, config, config}}}}
	_, found := libinfocheck.Bytes(section.Encode(), libinfo.Target{}, parse.Limits{Unpacked: 300})
	require.Empty(t, found)

	_, found = libinfocheck.Bytes(section.Encode(), libinfo.Target{}, parse.Limits{Unpacked: 150})
	require.Len(t, found, 1)
	require.EqualValues(t, "limit.unpacked", found[0].Rule)
}
