package parts_test

import (
	"context"
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/testkit/caseopts"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/parts"
)

func Example() {
	report, _ := verify.File(context.Background(), "../../golden/files/cut.core", verify.Options{KeepModel: true})
	list := parts.Of(report.Model)
	for i := range list.Len {
		p := list.At(i)
		fmt.Printf("%s (%s): %d to %d\n", p.Name, p.Detail, p.Offset, p.End())
	}
	// Output:
	// ELF header (ET_CORE, EM_X86_64): 0 to 64
	// program headers (5 entries): 64 to 344
	// notes (segment 0, PT_NOTE): 344 to 4604
	// segment 1 (PT_LOAD r-- at 0x400000): 8192 to 12288
	// segment 4 (PT_LOAD --x at 0xffffffffff600000): 12288 to 16384
}

// walk visits the first parts of a list, and those below them, with the part that holds each.
func walk(list parts.List, outer *parts.Part, visit func(p, before parts.Part, outer *parts.Part)) {
	const most = 300
	var before parts.Part
	for i := range min(list.Len, most) {
		p := list.At(i)
		visit(p, before, outer)
		if before = p; p.Inside != nil {
			walk(p.Inside(), &p, visit)
		}
	}
}

func TestThePartsOfEveryCase(t *testing.T) {
	mapped := map[verify.Format]bool{}
	for _, c := range corpus.Cases() {
		opts, err := caseopts.For(c)
		require.NoError(t, err)
		opts.KeepModel = true
		report, _ := verify.Bytes(t.Context(), c.Data, opts) // any status will do
		sound := report.Valid() && len(report.Findings) == 0
		walk(parts.Of(report.Model), nil, func(p, before parts.Part, outer *parts.Part) {
			mapped[report.Format] = true
			holds := func(ok bool, what string) {
				if !ok {
					t.Errorf("%s: %s (%s) at %v %s", c.Path(), p.Name, p.Detail, p.Span, what)
				}
			}
			holds(p.Name != "" && text.Escape(p.Name+p.Detail) == p.Name+p.Detail, "has no printable name")
			holds(p.Offset >= before.Offset && p.Length >= 0, "is out of order")
			if sound && outer != nil && outer.Kind != parts.Packed {
				holds(outer.Offset <= p.Offset && p.End() <= outer.End(), "lies outside "+outer.Name)
				holds(before.End() <= p.Offset, "overlaps "+before.Name)
			}
		})
	}
	for _, format := range verify.Formats() {
		assert.True(t, mapped[format], "%s has no parts", format)
	}
}

// at returns the bytes of the part that the names lead to.
func at(t *testing.T, data []byte, list parts.List, names ...string) string {
	t.Helper()
	for i := range list.Len {
		switch p := list.At(i); {
		case p.Name != names[0]:
		case len(names) > 1:
			return at(t, data, p.Inside(), names[1:]...)
		default:
			return string(data[p.Offset:p.End()])
		}
	}
	require.Fail(t, "there is no part "+names[0])
	return ""
}

func TestPartsLieOnTheirBytesInRealFiles(t *testing.T) {
	for _, c := range []struct {
		file, want string
		path       []string
	}{
		{"kernel.core", "\x04\x00", []string{"ELF header", "e_type"}},
		{"kernel.core", "\x00\x00\x60\xff\xff\xff\xff\xff", []string{"program headers", "header 4", "p_vaddr"}},
		{"kernel.core", "CORE\x00\x00\x00\x00", []string{"notes", "note 1", "name"}},
		{"counter.bpf.o", "Dual MIT/GPL\x00", []string{"license"}},
		{"counter.bpf.o", "\x03\x00\x00\x00", []string{"section headers", "header 1", "sh_type"}},
		{"counter.bpf.o", "\x9f\xeb", []string{".BTF", "header", "magic"}},
		{"counter.bpf.o", "\x00\x00\x00\x02", []string{".BTF", "types", "type 1", "info"}},
		{"libinfo-arm64.o", "\x01\x00", []string{".uk_libinfo", "header 0", "version"}},
	} {
		data, err := os.ReadFile("../../golden/files/" + c.file)
		require.NoError(t, err)
		partsOf := func(data []byte) parts.List {
			report, err := verify.Bytes(t.Context(), data, verify.Options{KeepModel: true})
			require.NoError(t, err)
			return parts.Of(report.Model)
		}
		assert.Equal(t, c.want, at(t, data, partsOf(data), c.path...), c.path)
		assert.Equal(t, c.want, at(t, data, partsOf(packtest.Gzip(packtest.Zstd(data))), append([]string{"gzip", "zstd"}, c.path...)...), c.path)
	}
}
