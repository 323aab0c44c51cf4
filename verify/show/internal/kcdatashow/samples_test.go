package kcdatashow_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"howett.net/plist"

	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/kcdatashow"
)

// flatten files each value of a decoded document under its path.
func flatten(path string, value any, into map[string]string) map[string]string {
	switch v := value.(type) {
	case map[string]any:
		for key, member := range v {
			flatten(path+"/"+key, member, into)
		}
	case []any:
		for i, element := range v {
			flatten(fmt.Sprintf("%s[%d]", path, i), element, into)
		}
	case string:
		into[path] = `"` + v
	default:
		into[path] = fmt.Sprint(v)
	}
	return into
}

func TestSamplesDecodeAsApplesPlistsSay(t *testing.T) {
	names, values := samples.Names(t, "kcdata/*.plist*"), 0
	for _, name := range names {
		var want, got any
		_, err := plist.Unmarshal(samples.Read(t, name), &want)
		require.NoError(t, err, name)

		sample, _, _ := strings.Cut(name, ".plist")
		buffer, err := kcdata.Parse(samples.Read(t, sample), parse.Limits{})
		require.NoError(t, err, name)
		decoder := json.NewDecoder(bytes.NewBufferString(asJSON(t, buffer)))
		decoder.UseNumber()
		require.NoError(t, decoder.Decode(&got), name)

		ours, apples := flatten("", got, map[string]string{}), flatten("", want, map[string]string{})
		for path, value := range apples {
			if ours[path] != value {
				require.Equal(t, value, ours[path], "%s: %s", sample, path)
			}
		}
		values += len(apples)
	}
	assert.Len(t, names, 28)
	assert.Equal(t, 176_714, values)
}

func BenchmarkJSON(b *testing.B) {
	data := samples.Read(b, "kcdata/stackshot-sample-aot")
	buffer, err := kcdata.Parse(data, parse.Limits{})
	require.NoError(b, err)
	b.SetBytes(int64(len(data)))
	b.ReportAllocs()
	for b.Loop() {
		kcdatashow.JSON(emit.NewJSON(io.Discard, parse.GiB), buffer)
	}
}
