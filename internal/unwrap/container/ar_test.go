package container_test

import (
	gabi "debug/elf"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/container"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// arOf takes names, as the headers have them, and data in turn.
func arOf(members ...string) []byte {
	out := []byte(ar.Magic)
	for ; len(members) > 0; members = members[2:] {
		name, data := members[0], members[1]
		out = fmt.Appendf(out, "%-48s%-10d`\n%s%s", name, len(data), data, "\n"[:len(data)%2])
	}
	return out
}

func TestTheSignsOfAJobArchive(t *testing.T) {
	header := func(of gabi.Type) string {
		return string(elf.Header{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: of}.Encode())
	}
	for member, want := range map[[2]string]bool{
		{"core.12", ""}: true, {"core.12.a", ""}: true, {"core.", ""}: false, {"core.o", ""}: false, {"12", ""}: false,
		{"ZirconJobInfo.1", ""}: true, {"//", "other/\nZirconDumpDate/\n"}: true, {"//", "other/\n"}: false, {"notes", "ZirconJob\n"}: false,
		{"a", header(gabi.ET_CORE)}: true, {"a", header(gabi.ET_REL)}: false,
	} {
		assert.Equal(t, want, container.IsJobArchive(arOf("first", "x", member[0], member[1])), "%q", member)
	}
}

func TestAr(t *testing.T) {
	library := arOf("/", "symbols", "//", "a long name/\n", "/0", "one", "b/", "other")
	kind := kindOf(t, library)
	checkExamples(t, kind, map[string]example{
		"tables":         holds(library, "a long name=one", "b=other"),
		"Windows's form": holds(arOf("/", "symbols", "/", "sorted symbols", "a.obj/", "one")),
		"damaged":        holds(arOf("/0", "one")).but(damaged, "the static library is damaged: a member's name"),
	})

	found, err := walk(kind, stream.Of(library), parse.Limits{Metadata: 5}, passOver)
	require.NoError(t, err)
	require.Len(t, found, 1)
	assert.EqualValues(t, "limit.metadata", found[0].Rule)
}

func TestDeb(t *testing.T) {
	signed := arOf("debian-binary", "2.0\n", "control.tar", "one", "data.tar.xz", "other", "_gpgorigin", "signature")
	checkExamples(t, kindOf(t, signed), map[string]example{
		"signed":  holds(signed, "control.tar=one", "data.tar.xz=other"),
		"no data": holds(arOf("debian-binary", "2.0\n", "control.tar", "one"), "control.tar=one").but(truncated, "its data.tar has not come"),
	})
}
