package libinfocheck_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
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

	for _, most := range []parse.Size{150, 200} {
		_, found = libinfocheck.Bytes(section.Encode(), libinfo.Target{}, parse.Limits{Unpacked: most})
		require.Len(t, found, 1)
		require.EqualValues(t, "limit.unpacked", found[0].Rule)
	}
}

func global(records ...libinfo.Record) []byte {
	return (&libinfo.Section{Headers: []libinfo.Header{{Version: libinfo.Version1, Records: records}}}).Encode()
}

func TestConfigurationsArePaidFor(t *testing.T) {
	const size = 100
	packed := packtest.Gzip(make([]byte, size))
	costOf := func(as libinfo.RecordType) limit.Steps {
		return mishap.Cost(parse.Limits{}, func(limits parse.Limits) {
			libinfocheck.Bytes(global(libinfo.Record{Type: as, Data: packed}), libinfo.Target{}, limits)
		})
	}
	parsing := costOf(libinfo.UKConfig)
	assert.EqualValues(t, 2000+400*len(packed)+2*size, costOf(libinfo.UKConfigGz)-parsing)

	damaged := libinfo.Record{Type: libinfo.UKConfigGz, Data: packed[1:]}
	_, found := libinfocheck.Bytes(global(damaged, damaged), libinfo.Target{}, mishap.Allow(parsing))
	require.Len(t, found, 1, "what is not paid for is not unpacked, and that is said once")
	assert.EqualValues(t, "limit.work", found[0].Rule)
}

func TestASoundRecordAllocatesNothing(t *testing.T) {
	const records = 1000
	data := global(append(slices.Repeat([]libinfo.Record{libinfo.String(libinfo.Comment, "")}, records), libinfo.String(libinfo.LibName, "name"))...)
	assert.Less(t, testing.AllocsPerRun(1, func() { libinfocheck.Bytes(data, libinfo.Target{}, parse.Limits{}) }), float64(records/10))
}
