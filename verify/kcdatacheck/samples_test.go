package kcdatacheck_test

import (
	"path"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/kcdatacheck"
)

func TestSamples(t *testing.T) {
	names := slices.DeleteFunc(samples.Names(t, "kcdata/*"), func(name string) bool { return path.Ext(name) != "" })
	require.Len(t, names, 28)
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			data := samples.Read(t, name)
			buffer, found := kcdatacheck.Bytes(data, parse.Limits{})
			assert.Equal(t, data, buffer.Encode())
			if name == "kcdata/nested-sample" { // made by hand, without padding
				assert.Equal(t, []rule.ID{"kcdata.alignment", "kcdata.alignment"}, ids(found))
			} else {
				assert.Empty(t, found)
			}

			// Every cut in the last kilobyte, and ever fewer before that.
			end := int(buffer.Span.End())
			for cut := end - 1; cut >= 0; cut -= 1 + (end-cut)>>10*7 {
				_, found := kcdatacheck.Bytes(data[:cut], parse.Limits{})
				require.Len(t, found, 1, "cut at %d", cut)
				require.Contains(t, []rule.ID{"kcdata.truncated", "kcdata.missing-end"}, found[0].Rule, "cut at %d", cut)
				if end > 64<<10 {
					cut -= end / 64
				}
			}
		})
	}
}

func BenchmarkLargestSample(b *testing.B) {
	data := samples.Read(b, "kcdata/stackshot-sample-aot")
	b.SetBytes(int64(len(data)))
	b.ReportAllocs()
	for b.Loop() {
		if _, found := kcdatacheck.Bytes(data, parse.Limits{}); len(found) > 0 {
			b.Fatal(found)
		}
	}
}
