package container_test

import (
	"archive/tar"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/container"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const tarSumAt, tarTypeAt, tarMagicAt, tarMark = 148, 156, 257, 1024

// resummed mends the checksum of the first header.
func resummed(data []byte) []byte {
	data, sum := with(data, tarSumAt, "        "), 0
	for _, b := range data[:512] {
		sum += int(b)
	}
	return with(data, tarSumAt, fmt.Sprintf("%06o\x00", sum))
}

// paxTar has one entry. The library writes no record about holes, so those are given as "GNU.SPARSE.".
func paxTar(t *testing.T, h tar.Header, data string) []byte {
	t.Helper()
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	require.NoError(t, w.WriteHeader(&h))
	_, err := io.WriteString(w, data)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return bytes.ReplaceAll(out.Bytes(), []byte("SPARSE"), []byte("sparse"))
}

const hole = 1600

// sparseTar has the member "a": a hole, and then data.
func sparseTar(t *testing.T, data string) []byte {
	t.Helper()
	return paxTar(t, tar.Header{Name: "a", Size: int64(len(data)), PAXRecords: map[string]string{
		"GNU.SPARSE.size": fmt.Sprint(hole + len(data)), "GNU.SPARSE.numblocks": "1", "GNU.SPARSE.map": fmt.Sprint(hole, ",", len(data)),
	}}, data)
}

func TestWhatStartsATarArchive(t *testing.T) {
	header := func(name, magic string) []byte { return with(with(zeros(512), 0, name), tarMagicAt, magic) }
	const posix, gnu = "ustar\x0000", "ustar  \x00"
	for name, test := range map[string]struct {
		head []byte
		want bool
	}{
		"POSIX, wrong sum":          {header("a name", posix), true},
		"GNU, wrong sum":            {header("a name", gnu), true},
		"no name":                   {resummed(header("", posix)), true},
		"no name, wrong sum":        {header("", posix), false},
		"two lines, wrong sum":      {header("a\nb", posix), false},
		"oldest form":               {resummed(header("a", "")), true},
		"oldest form, cut":          {resummed(header("a", ""))[:511], false},
		"oldest form, wrong sum":    {with(resummed(header("a", "")), 0, "b"), false},
		"sum without leading zeros": {with(header("``", ""), tarSumAt, "   700"), true},
		"sum that nothing ends":     {with(header("``", ""), tarSumAt, "00000700"), false},
		"sum that is not quite one": {with(header("``", ""), tarSumAt, "700x"), false},
	} {
		kind, _ := container.Sniff(test.head)
		assert.Equal(t, test.want, kind.Name == "tar", name)
	}
}

func TestTar(t *testing.T) {
	t.Setenv("GODEBUG", "tarinsecurepath=0")
	one, two := archivetest.Tar(file("a", "one")), archivetest.Tar(file("a", "one"), file("b", "other"))
	block, holed := string(zeros(512)), "a="+string(zeros(hole))
	long := strings.Repeat("x", 3*stream.MaxPeek)
	sparse, sparseZeros := sparseTar(t, "data"), sparseTar(t, block)
	global := paxTar(t, tar.Header{Typeflag: tar.TypeXGlobalHeader, PAXRecords: map[string]string{"GNU.SPARSE.major": "1"}}, "")
	huge := resummed(with(archivetest.Tar(file("a", strings.Repeat("x", 1<<20+1))), tarTypeAt, "x"))
	checkExamples(t, kindOf(t, one), map[string]example{
		"contiguous file":           holds(resummed(with(one, tarTypeAt, "7")), "a=one"),
		"name outside the folder":   holds(archivetest.Tar(file("../a", "one")), "../a=one"),
		"sparse":                    holds(sparse, holed+"data"),
		"sparse, of several reads":  holds(sparseTar(t, long), holed+long),
		"sparse, cut":               holds(sparse[:3*512+2], holed+"da").but(truncated, "a header or a member goes on"),
		"cut before its records":    holds(sparse[:512]).but(truncated, "a header or a member goes on"),
		"text in the next block":    holds(slices.Concat(one, []byte(long[:512])), "a=one").but(trailing, "ends at byte 2,048").placed(at(2048, 1)),
		"global record about holes": holds(global),
		"zeros that are no mark":    holds(sparseZeros[:len(sparseZeros)-tarMark], holed+block).but(unterminated, "no end mark"),
		"another off the blocks":    holds(slices.Concat(one, zeros(100), one), "a=one").but(trailing, "ends at byte 2,048").placed(at(2148, 1)),
		"damaged header":            holds(with(two, 1024, "c"), "a=one").but(damaged, "in the block at byte 1,024").placed(at(1024, 512)),
		"header of over 1 MiB":      holds(huge).but(unknown, "over 1 MiB"),
	})
}

func TestOtherRecordsMakeNoMemberSparse(t *testing.T) {
	data := paxTar(t, tar.Header{Name: "a", Size: 3, PAXRecords: map[string]string{"comment": "text"}}, "one")
	assert.Equal(t, []rule.Span{at(3*512, 3)}, list(t, kindOf(t, data), data).spans)
}

func TestASparseMemberIsPaidForAsItIsRead(t *testing.T) {
	data, meter := sparseTar(t, strings.Repeat("x", 320)), mishap.NewMeter()
	_, err := walk(kindOf(t, data), stream.Of(data), meter.Limits, func(m container.Member) error {
		before := meter.Spent
		_, err := m.Data.Size()
		assert.Equal(t, limit.Steps(hole+320)/16, meter.Spent-before)
		return err
	})
	require.NoError(t, err)
}
