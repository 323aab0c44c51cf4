package zxcheck_test

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/testkit/mishap"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify/zxcheck"
)

// A walked is what came of one check of an archive.
type walked struct {
	found   []rule.Finding
	members []string
	tasks   zxdump.Holder
	cost    limit.Steps
}

func walk(t *testing.T, data []byte, limits parse.Limits) *walked {
	t.Helper()
	var w walked
	w.cost = mishap.Cost(limits, func(limits parse.Limits) {
		w.found, _ = zxcheck.ArchiveMembers(t.Context(), bytes.NewReader(data), limits, &w.tasks, func(m *ar.Member) { w.members = append(w.members, string(m.Name)) })
	})
	return &w
}

func TestOnlyTheOutermostMembersAreVisited(t *testing.T) {
	assert.Equal(t, []string{"core.1.a", "b"}, walk(t, ar.Zircon.Encode(member("core.1.a", jobOf(t, 1)), member("b", nil)), parse.Limits{}).members)
}

func TestAWalkStopsWhenItIsCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := zxcheck.Archive(ctx, bytes.NewReader(jobOf(t, 1)), parse.Limits{}, nil)
	assert.ErrorIs(t, err, context.Canceled)
}

func TestOnlyAHolderKeepsRemarks(t *testing.T) {
	text := make([]byte, 16<<10)
	data := jobOf(t, 1, member("ZirconDump.txt", text), member("core.10", coreOf(t, newProcess(10))))
	assert.Empty(t, check(t, data, parse.Limits{Metadata: 8 * parse.KiB}))
	assert.Equal(t, text, walk(t, data, parse.Limits{}).tasks.Root().Records[3].Data)
}

func TestWhatAMemberCosts(t *testing.T) {
	const name = "name"
	beyondHeader := func(data []byte) limit.Steps {
		return walk(t, ar.Zircon.Encode(member(name, data)), parse.Limits{}).cost - ar.HeaderSize*limit.PerMetadataByte
	}
	assert.Zero(t, beyondHeader([]byte("text")))
	assert.Equal(t, limit.PerMetadataByte.Times(int64(128+len(name))), beyondHeader([]byte(ar.Magic)))

	packed := ar.Zircon.Encode(member(name, packtest.LZ4([]byte("text"))))
	const needed = parse.Size(ar.HeaderSize + 4<<10 + len(name))
	assert.Equal(t, "limit.metadata", rules(walk(t, packed, parse.Limits{Metadata: needed - 1}).found))
	assert.Equal(t, "archive.unknown-member archive.no-dump", rules(walk(t, packed, parse.Limits{Metadata: needed}).found))
}

func TestALimitEndsTheWalk(t *testing.T) {
	sound := coreOf(t, newProcess(10))
	library := ar.Zircon.Encode(slices.Repeat([]ar.Entry{member("x.o", nil)}, 200)...)
	for name, c := range map[string]struct {
		member []byte
		limits parse.Limits
		want   string
	}{
		"an archive": {[]byte(ar.Magic), parse.Limits{Depth: 1}, "limit.depth [member second]"},
		"a packing":  {packtest.LZ4([]byte(ar.Magic)), parse.Limits{Depth: 2}, "limit.depth [member second lz4]"},
		"a window":   {append([]byte("\x28\xb5\x2f\xfd\x00\x88"), make([]byte, 8)...), parse.Limits{Window: parse.MiB}, "limit.window [member second]"},
		"a library":  {packtest.LZ4(library), parse.Limits{Metadata: 12 * parse.KiB}, "limit.metadata [member second lz4]"},
	} {
		t.Run(name, func(t *testing.T) {
			// The tree is not judged, so the repeated core goes unmentioned.
			w := walk(t, ar.Zircon.Encode(member("first", sound), member("first", sound), member("second", c.member), member("third", nil)), c.limits)
			require.NotEmpty(t, w.found)
			last := w.found[len(w.found)-1]
			assert.Equal(t, c.want, fmt.Sprint(last.Rule, " ", last.Within))
			assert.Equal(t, []string{"first", "first", "second"}, w.members)
		})
	}
}

// Each limit that falls just short of a payment is the only finding, or else nothing was left unpaid.
func TestNothingIsKeptUnpaid(t *testing.T) {
	data := jobOf(t, 1, ar.Entry{Name: "ZirconDump." + strings.Repeat("x", 1000), Data: []byte("text")}, member("core.10", coreOf(t, newProcess(10))))
	whole := walk(t, data, parse.Limits{})
	require.Empty(t, whole.found)
	for from := parse.Size(1); from < 6*parse.KiB; from += 512 {
		t.Run(fmt.Sprint("from ", from), func(t *testing.T) {
			for size := from; size < from+512; size += 16 {
				if w := walk(t, data, parse.Limits{Metadata: size}); len(w.found) > 0 {
					require.Equal(t, "limit.metadata", rules(w.found), "with %d bytes", size)
					require.Less(t, size, 5*parse.KiB)
				} else {
					require.Equal(t, whole.cost, w.cost, "with %d bytes", size)
				}
			}
		})
	}
}

func TestACoreIsNotJudgedPastALimit(t *testing.T) {
	p := withWarning(newProcess(10))
	for koid := range zxdump.KOID(4) {
		p.NewThread(11+koid, "thread")
	}
	data := coreOf(t, p)
	judge := func(limits parse.Limits) string {
		_, found, err := zxcheck.Core(bytes.NewReader(data), limits)
		require.NoError(t, err)
		return rules(found)
	}
	for _, total := range mishap.Totals(func(limits parse.Limits) { judge(limits) }) {
		require.Equal(t, "limit.work", judge(mishap.Allow(total-1)), "with %d steps", total-1)
	}
	size := parse.Size(1)
	for judge(parse.Limits{Metadata: size}) == "limit.metadata" {
		size += 32
	}
	assert.Equal(t, "zircon.unknown-record", judge(parse.Limits{Metadata: size}))
}
