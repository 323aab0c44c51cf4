package internal_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/dumpcheck/dumpcheck/"

// layers says what may import what, outside of tests. "a, b < c" lets c import a and b, and
// all that they may import. A name covers the packages below it that have no name of their
// own, and those may import one another. Of the standard library, only what is named is restricted.
//
// A format's packages reach no other format but those that nest in it, and no
// decompressor but its own, so that a program that needs one format links little.
const layers = `
	parse/rule, internal/base/ledger < parse < internal/base;
	github.com/dustin/go-humanize < internal/base;

	internal/base < parse/ar, parse/btf, parse/elf, parse/kcdata, parse/libinfo, parse/paniclog;
	github.com/klauspost/compress/flate, github.com/klauspost/compress/zlib < parse/kcdata;
	parse/elf < internal/layout/corenote < parse/core;
	github.com/anchore/go-lzo, github.com/klauspost/compress/snappy, github.com/klauspost/compress/zlib, github.com/klauspost/compress/zstd,
	parse/core < parse/kdump;
	parse/kcdata < internal/layout/kctypes < parse/kctree;
	parse/paniclog < internal/layout/panicflags;

	compress/bzip2, github.com/klauspost/compress, github.com/mikelolasagasti/xz, github.com/pierrec/lz4,
	github.com/klauspost/compress/gzip, github.com/klauspost/compress/zstd,
	github.com/klauspost/compress/flate, github.com/anchore/go-lzo, github.com/ulikunitz/xz/lzma, internal/base < internal/unwrap/unpack;
	internal/unwrap/unpack, parse/ar, parse/btf, parse/elf < internal/unwrap;
	internal/unwrap/unpack, parse/ar, parse/core < parse/zxdump;

	parse/btf, parse/elf < verify/btfcheck;
	parse/core < verify/internal/notecheck < verify/corecheck, verify/kdumpcheck;
	parse/kdump < verify/kdumpcheck;
	verify/corecheck, parse/zxdump < verify/zxcheck;
	internal/layout/kctypes < verify/kcdatacheck;
	verify/kcdatacheck, internal/layout/panicflags < verify/paniclogcheck;
	github.com/klauspost/compress/gzip, parse/elf, parse/libinfo < verify/libinfocheck;

	internal/unwrap < verify/internal;
	verify/internal, verify/btfcheck, verify/kdumpcheck, verify/libinfocheck, verify/paniclogcheck, verify/zxcheck
	< verify
	< verify/parts, verify/show;
	verify/parts < verify/render;
	verify/render, verify/show < verify/render/internal/worker;
	parse/kctree < verify/show;

	testing, github.com/google, github.com/rogpeppe, github.com/stretchr/testify, github.com/ulikunitz/xz, golang.org/x, pgregory.net/rapid,
	parse/btf, parse/kdump, parse/libinfo, parse/zxdump, internal/unwrap, internal/layout/kctypes, internal/layout/panicflags
	< internal/testkit
	< corpus, props;
	corpus, verify < internal/testkit/caseopts, internal/testkit/verdicts;
	corpus, props, verify/render, verify/show < fuzz < internal/testkit/fuzztest;

	github.com/spf13, corpus, verify/render, verify/show < cmd;
	parse < golden;
`

// An order maps each name of the table to those directly below it.
type order map[string][]string

func parseOrder(table string) order {
	o := order{}
	for chain := range strings.SplitSeq(table, ";") {
		var below []string
		for step := range strings.SplitSeq(chain, "<") {
			names := strings.Fields(strings.ReplaceAll(step, ",", " "))
			for _, name := range names {
				o[name] = append(o[name], below...)
			}
			below = names
		}
	}
	return o
}

// layerOf returns the longest name that covers a package, or nothing.
func (o order) layerOf(pkg string) (layer string) {
	pkg = strings.TrimPrefix(pkg, module)
	for name := range o {
		// The packages below these two are not theirs.
		covers := pkg == name || strings.HasPrefix(pkg, name+"/") && name != "parse" && name != "verify"
		if covers && len(name) > len(layer) {
			layer = name
		}
	}
	return layer
}

func (o order) reaches(upper, lower string) bool {
	return upper == lower || slices.ContainsFunc(o[upper], func(next string) bool { return o.reaches(next, lower) })
}

func (o order) allows(pkg, imported string) bool {
	lower := o.layerOf(imported)
	if host, _, _ := strings.Cut(imported, "/"); lower == "" {
		return !strings.Contains(host, ".")
	}
	return o.reaches(o.layerOf(pkg), lower)
}

// imports maps each package to what it imports on any platform, outside of tests. It opens
// the files itself: "go test" would reuse a result that rests on what another program has read.
func imports(t *testing.T) map[string][]string {
	t.Helper()
	tree, found := os.DirFS(".."), map[string][]string{}
	require.NoError(t, fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (name == "ci" || entry.Name() == "testdata" || name != "." && name[0] == '.'):
			return fs.SkipDir
		case path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path.Join("..", name), nil, parser.ImportsOnly)
		require.NoError(t, err)
		pkg := module + path.Dir(name)
		for _, spec := range file.Imports {
			found[pkg] = append(found[pkg], strings.Trim(spec.Path.Value, `"`))
		}
		return nil
	}))
	return found
}

func TestImportsFollowTheLayers(t *testing.T) {
	o, found := parseOrder(layers), imports(t)
	require.Contains(t, found[module+"verify"], module+"parse")
	for pkg, list := range found {
		for _, imported := range list {
			assert.True(t, o.allows(pkg, imported), "%s must not import %s", pkg, imported)
		}
	}
}

func TestTheLayersForbid(t *testing.T) {
	o := parseOrder(layers)
	for pkg, imported := range map[string]string{
		"internal/base/text":     module + "parse/btf",
		"internal/unwrap/unpack": module + "verify",
		"parse/btf":              module + "parse/kcdata",
		"parse/new":              module + "parse",
		"verify":                 module + "internal/testkit/packtest",
		"verify/internal/intake": module + "verify/btfcheck",
		"verify/render":          module + "corpus",
		"verify/show":            "testing",
		"verify/zxcheck":         "github.com/spf13/cobra",
		"verify/btfcheck":        "github.com/klauspost/compress/zlib",
		"verify/corecheck":       "compress/bzip2",
		"verify/paniclogcheck":   "github.com/klauspost/compress/zstd",
		"verify/libinfocheck":    "example.com/unlisted",
	} {
		assert.False(t, o.allows(module+pkg, imported), "%s may import %s", pkg, imported)
	}
}
