package container_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/container"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

type cpioEntry struct {
	name, data  string
	mode, links int
}

func regular(name, data string) cpioEntry { return cpioEntry{name, data, 0o100644, 1} }

// cpioArchive writes the entries and a trailer, as cpio(5) has the form.
func cpioArchive(form string, entries ...cpioEntry) []byte {
	var b cursor.Builder
	if form == "swapped bin" {
		b.Order = parse.BigEndian
	}
	for _, e := range append(slices.Clip(entries), cpioEntry{name: "TRAILER!!!", links: 1}) {
		align, nameSize, size := uint64(1), len(e.name)+1, len(e.data)
		switch form {
		case "newc", "crc":
			magic, sum := "070701", 0
			if form == "crc" {
				magic = "070702"
				for _, c := range []byte(e.data) {
					sum += int(c)
				}
			}
			b.Bytes([]byte(magic))
			for _, field := range [13]int{1: e.mode, 4: e.links, 6: size, 11: nameSize, 12: sum} {
				b.Data = fmt.Appendf(b.Data, "%08X", field)
			}
			align = 4
		case "odc":
			b.Data = fmt.Appendf(b.Data, "070707%012o%06o%012o%06o%017o%06o%011o", 0, e.mode, 0, e.links, 0, nameSize, size)
		default:
			for _, field := range [13]int{0: 0o070707, 3: e.mode, 6: e.links, 10: nameSize, 11: size >> 16, 12: size} {
				b.U16(uint16(field))
			}
			align = 2
		}
		b.CString(e.name)
		b.Align(align)
		b.Bytes([]byte(e.data))
		b.Align(align)
	}
	return b.Data
}

func TestEachFormOfCPIO(t *testing.T) {
	long := strings.Repeat("x", 1<<16+1)
	for _, form := range []string{"newc", "crc", "odc", "bin", "swapped bin"} {
		data := cpioArchive(form, cpioEntry{"folder", "", 0o40755, 2}, regular("long", long), cpioEntry{"symlink", "long", 0o120777, 1},
			regular("empty", ""), cpioEntry{"first link", "", 0o100644, 2}, cpioEntry{"last link", "one", 0o100644, 2})
		checkExamples(t, kindOf(t, data), map[string]example{form: holds(data, "long="+long, "empty=", "last link=one")})
	}
}

// stripped starts rpm's own form: a magic, the index of a file, and padding.
const stripped = "07070X00000000\x00\x00"

func TestWhatStartsACPIOArchive(t *testing.T) {
	newc := cpioArchive("newc", regular("a", ""))
	for name, test := range map[string]struct {
		head []byte
		want bool
	}{
		"header and name":           {newc[:112], true},
		"name cut":                  {newc[:111:111], false},
		"name without end":          {with(newc, 111, "b"), false},
		"number that is none":       {with(newc, 6, "x"), false},
		"no type and no links":      {cpioArchive("newc", cpioEntry{name: "a"}), true},
		"bin":                       {cpioArchive("bin", regular("a name", "")), true},
		"bin, only a trailer":       {cpioArchive("bin"), true},
		"bin, cut":                  {cpioArchive("bin", regular("a", ""))[:25], false},
		"bin, no type":              {cpioArchive("bin", cpioEntry{"a", "", 0o644, 1}), false},
		"bin, no links":             {cpioArchive("bin", cpioEntry{"a", "", 0o100644, 0}), false},
		"bin, name that ends early": {cpioArchive("bin", regular("a\x00b", "")), false},
		"bin, name of two lines":    {cpioArchive("bin", regular("a\nb", "")), false},
		"stripped":                  {[]byte(stripped), true},
		"stripped, no padding":      {[]byte("07070X0000000000"), false},
		"stripped, another magic":   {with([]byte(stripped), 5, "Y"), false},
	} {
		assert.Equal(t, test.want, container.IsCPIO(test.head), name)
	}
}

func TestCPIO(t *testing.T) {
	const second = 116 // where the entry after "a" starts
	one, longest := cpioArchive("crc", regular("a", "one")), strings.Repeat("n", 4095)
	then := func(rest string) []byte { return append(one[:second:second], rest...) }
	checkExamples(t, kindOf(t, one), map[string]example{
		"wrong sum":           holds(with(one, 112, "O"), "a=One").but(damaged, "checksum is 00000122, but its container says 00000142"),
		"longest name":        holds(cpioArchive("newc", regular(longest, "one")), longest+"=one"),
		"name too long":       holds(cpioArchive("newc", regular(longest+"n", "one"))).but(damaged, "no sound header at byte 0"),
		"no name":             holds(cpioArchive("newc", regular("", "one"))).but(damaged, "no sound header at byte 0"),
		"another magic":       holds(then("070703"), "a=one").but(damaged, "no sound header").placed(at(second, 6)),
		"too few for a magic": holds(then("07070"), "a=one").but(truncated, "its trailer has not come"),
		"cut in a name":       holds(one[:second+113], "a=one").but(truncated, "a name takes 11 bytes"),
		"cut before the data": holds(cpioArchive("newc", regular("ab", "one"))[:114]).but(truncated, "takes 3 bytes from byte 116"),
		"stripped":            holds([]byte(stripped)).but(unknown, "rpm's own form"),
	})
}

func TestACPIOArchiveEndsWithTheNameOfItsTrailer(t *testing.T) {
	data := cpioArchive("newc", regular("a", "one"))
	end, err := kindOf(t, data).Walk(stream.Of(data), parse.Limits{}, container.Visitor{Member: passOver, Done: func() {}})
	require.NoError(t, err)
	assert.EqualValues(t, 116+110+len("TRAILER!!!\x00"), end.Rest)
}

func TestWhatMayFollowACPIOArchive(t *testing.T) {
	const end, start = 100, 512
	for name, test := range map[string]struct {
		rest  []byte
		next  int64
		warns bool
	}{
		"another":            {rest: cpioArchive("newc"), next: start},
		"a packing":          {rest: packtest.Gzip(nil), next: start},
		"boot configuration": {rest: []byte("key = value\n#BOOTCONFIG\n")},
		"text":               {rest: []byte("key = value\n"), warns: true},
	} {
		t.Run(name, func(t *testing.T) {
			next, found, err := container.Sequel(stream.Of(append(zeros(start), test.rest...)), end, parse.Limits{})
			require.NoError(t, err)
			assert.Equal(t, test.next, next)
			if !test.warns {
				require.Empty(t, found)
				return
			}
			require.Len(t, found, 1)
			assert.Equal(t, trailing, found[0].Rule)
			assert.Equal(t, at(start, 1), found[0].Span)
		})
	}
}

func TestTheZerosBeforeASequelArePaidFor(t *testing.T) {
	meter := mishap.NewMeter()
	next, found, err := container.Sequel(stream.Of(zeros(8100)), 100, meter.Limits)
	require.NoError(t, err)
	assert.Zero(t, next)
	assert.Empty(t, found)
	assert.EqualValues(t, 1000, meter.Spent)

	for name, test := range mishap.All(append(zeros(5000), cpioArchive("newc")...), func(tr *mishap.Trial) ([]rule.Finding, error) {
		_, found, err := container.Sequel(tr.Stream, 100, tr.Limits)
		return found, err
	}) {
		t.Run(name, test)
	}
}
