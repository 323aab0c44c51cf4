package libinfocheck_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/verify/libinfocheck"
)

func TestConfigurationsShareOneLimit(t *testing.T) {
	config := libinfo.Record{Type: libinfo.UKConfigGz, Data: packtest.Gzip(make([]byte, 100))}
	section := &libinfo.Section{Headers: []libinfo.Header{{Version: libinfo.Version1, Records: []libinfo.Record{config, config, config}}}}
	require.Empty(t, libinfocheck.Check(section, parse.Limits{Unpacked: 300}))

	found := libinfocheck.Check(section, parse.Limits{Unpacked: 150})
	require.Len(t, found, 1)
	require.EqualValues(t, "limit.unpacked", found[0].Rule)
}
