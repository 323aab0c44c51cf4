package container_test

import (
	"bytes"
	"context"
	"errors"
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
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/container"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	truncated    rule.ID = "container.truncated"
	damaged      rule.ID = "container.damaged"
	unterminated rule.ID = "container.unterminated"
	trailing     rule.ID = "container.trailing-data"
	unknown      rule.ID = "input.unknown-packing"
)

func file(name, data string) archivetest.File {
	return archivetest.File{Name: name, Data: []byte(data)}
}

func zeros(n int) []byte { return make([]byte, n) }

func with(data []byte, offset int, replacement string) []byte {
	data = slices.Clone(data)
	copy(data[offset:], replacement)
	return data
}

func at(offset, length int) rule.Span { return rule.Span{Offset: int64(offset), Length: int64(length)} }

func kindOf(t *testing.T, data []byte) container.Kind {
	t.Helper()
	kind, ok := container.Sniff(data)
	require.True(t, ok)
	return kind
}

func walk(kind container.Kind, s *stream.Stream, limits parse.Limits, visit func(container.Member) error) ([]rule.Finding, error) {
	end, err := kind.Walk(s, limits, container.Visitor{Member: visit, Done: func() {}})
	return end.Findings, err
}

func passOver(container.Member) error { return nil }

// contentOf undoes a member's packing, and holds the result against its sum.
func contentOf(m container.Member, limits parse.Limits) (content []byte, found []rule.Finding, err error) {
	s := m.Data
	if m.Unopened != nil {
		return nil, []rule.Finding{m.Unopened.Finding}, nil
	}
	if m.Packing != nil {
		layer := m.Packing.Open(context.Background(), s, limits)
		defer layer.Close()
		defer func() { found, err = layer.Finish(found, err) }()
		s = layer.Stream
	}
	if m.Sum == nil {
		content, err = io.ReadAll(s)
		return content, nil, err
	}
	watched := m.Sum.Watch(s, limits)
	defer watched.Stream.Close()
	content, _ = io.ReadAll(watched.Stream) // Finish must meet the error again
	found, err = watched.Finish()
	return content, found, err
}

// A listing is what a walk gave. The findings about members come first.
type listing struct {
	members []string // as "name=content"
	spans   []rule.Span
	found   []rule.Finding
}

// list walks over bytes and over a pipe, which must agree.
func list(t *testing.T, kind container.Kind, data []byte) listing {
	t.Helper()
	var both [2]listing
	for i, s := range []*stream.Stream{stream.Of(data), stream.Open(packtest.Pipe(data))} {
		l, release := &both[i], func() {}
		if kind.Name == container.Program().Name {
			release = s.Keep(parse.MiB, parse.Limits{})
		}
		found, err := walk(kind, s, parse.Limits{}, func(m container.Member) error {
			content, found, err := contentOf(m, parse.Limits{})
			l.members, l.spans, l.found = append(l.members, m.Name+"="+string(content)), append(l.spans, m.Span), append(l.found, found...)
			return err
		})
		require.NoError(t, err)
		l.found = append(l.found, found...)
		release()
		s.Close()
	}
	require.Equal(t, both[0], both[1])
	return both[0]
}

// An example is a container, with its members, and with its one finding if it has any.
type example struct {
	data    []byte
	members []string
	rule    rule.ID
	says    string
	at      rule.Span // if it matters
}

func holds(data []byte, members ...string) example { return example{data: data, members: members} }

func (e example) but(id rule.ID, says string) example {
	e.rule, e.says = id, says
	return e
}

func (e example) placed(at rule.Span) example {
	e.at = at
	return e
}

func checkExamples(t *testing.T, kind container.Kind, examples map[string]example) {
	t.Helper()
	for name, e := range examples {
		t.Run(name, func(t *testing.T) {
			got := list(t, kind, e.data)
			assert.Equal(t, e.members, got.members)
			if e.rule == "" {
				require.Empty(t, got.found)
				return
			}
			require.Len(t, got.found, 1)
			assert.Equal(t, e.rule, got.found[0].Rule)
			assert.Contains(t, got.found[0].Message, e.says)
			if e.at != (rule.Span{}) {
				assert.Equal(t, e.at, got.found[0].Span)
			}
		})
	}
}

type specimen struct {
	kind container.Kind
	data []byte
}

// specimens are sound containers and cut ones. Their members are too long for one read to serve two.
func specimens(t *testing.T) map[string]specimen {
	t.Helper()
	long := strings.Repeat("x", 1500)
	files := []archivetest.File{file("a", long), file("b", long)}
	tar, zip, cpio := archivetest.Tar(files...), archivetest.StoredZip(files...), archivetest.CPIO(files...)
	all := map[string]specimen{
		"program":            {container.Program(), slices.Concat(zeros(1), object(nil), zeros(2000), object(nil), zeros(stream.MaxPeek))},
		"zip, first missing": {container.Zip(), slices.Concat(zip[:100], zip)},
	}
	for name, data := range map[string][]byte{
		"tar": slices.Concat(tar, zeros(2048), tar), "tar, cut": tar[:2100], "tar, sparse": sparseTar(t, long),
		"zip": zip, "zip, cut": zip[:3000], "cpio": cpio, "cpio, cut": cpio[:len(cpio)-50],
		"cpio, long name": archivetest.CPIO(file(long, "a")), "cpio, summed": cpioArchive("crc", regular("a", long)),
		"ar": archivetest.Ar(files...), "rpm": archivetest.RPM(files...), "apport": archivetest.Apport(files...),
		"apport, two reads": report("A: base64\n" + strings.Repeat(" "+strings.Repeat("eHh4", 5000)+"\n", 4)),
		"deb":               archivetest.Ar(file("debian-binary", "2.0\n"), file("control.tar", long), file("data.tar", long)),
		"deb, no data":      archivetest.Ar(file("debian-binary", "2.0\n"), file("control.tar", long)),
	} {
		all[name] = specimen{kindOf(t, data), data}
	}
	return all
}

func TestAMishapStopsAWalk(t *testing.T) {
	for name, c := range specimens(t) {
		for _, reads := range []bool{false, true} {
			for what, test := range mishap.All(c.data, func(tr *mishap.Trial) ([]rule.Finding, error) {
				if c.kind.Name == container.Program().Name {
					defer tr.Stream.Keep(parse.MiB, tr.Limits)()
				}
				return walk(c.kind, tr.Stream, tr.Limits, func(m container.Member) (err error) {
					if tr.Step(); reads {
						_, _, err = contentOf(m, tr.Limits)
					}
					return err
				})
			}) {
				t.Run(fmt.Sprint(name, "/members read: ", reads, "/", what), test)
			}
		}
	}
}

func TestAMishapDoesNotShortenAMember(t *testing.T) {
	for name, c := range specimens(t) {
		whole := list(t, c.kind, c.data).members
		for what, test := range mishap.All(c.data, func(tr *mishap.Trial) ([]rule.Finding, error) {
			if c.kind.Name == container.Program().Name {
				defer tr.Stream.Keep(parse.MiB, tr.Limits)()
			}
			return walk(c.kind, tr.Stream, tr.Limits, func(m container.Member) error {
				content, _, err := contentOf(m, parse.Limits{})
				if err == nil && !slices.Contains(whole, m.Name+"="+string(content)) {
					return fmt.Errorf("%s ends after %d bytes, with no error", m.Name, len(content))
				}
				return err
			})
		}) {
			t.Run(name+"/"+what, test)
		}
	}
}

func TestTheVisitorsErrorEndsAWalk(t *testing.T) {
	enough := errors.New("enough")
	for name, c := range specimens(t) {
		if name == "zip, cut" { // which has no members
			continue
		}
		t.Run(name, func(t *testing.T) {
			visits := 0
			found, err := walk(c.kind, stream.Of(c.data), parse.Limits{}, func(container.Member) error { visits++; return enough })
			require.ErrorIs(t, err, enough)
			assert.Empty(t, found)
			assert.Equal(t, 1, visits)
		})
	}
}

func TestEveryCutIsCalledOne(t *testing.T) {
	files := []archivetest.File{file("a", "one"), file("b", "other")}
	for name, data := range map[string][]byte{
		"tar": archivetest.Tar(files[0])[:512+3], "zip": archivetest.StoredZip(files...), "rpm": archivetest.RPM(files...),
		"cpio": bytes.TrimRight(archivetest.CPIO(files...), "\x00"), "cpio, summed": cpioArchive("crc", regular("a", "one"))[:200],
		"deb": archivetest.Ar(file("debian-binary", "2.0\n"), file("data.tar", "data")),
	} {
		kind := kindOf(t, data)
		for size := 1; size < len(data); size++ {
			t.Run(fmt.Sprint(name, "/", size), func(t *testing.T) {
				found := list(t, kind, data[:size]).found
				require.Len(t, found, 1)
				assert.Equal(t, truncated, found[0].Rule, found[0].Message)
				assert.Contains(t, found[0].Message, kind.WithArticle()[len("an"):]+" is cut short")
			})
		}
	}
}

func spentOn(t *testing.T, kind container.Kind, data []byte) limit.Steps {
	t.Helper()
	meter := mishap.NewMeter()
	_, err := walk(kind, stream.Of(data), meter.Limits, passOver)
	require.NoError(t, err)
	return meter.Spent
}

func TestAnEntryIsPaidForWithItsName(t *testing.T) {
	data := archivetest.CPIO(file("name", "data"))
	assert.Equal(t, 2*limit.PerMember+200*limit.Steps(len("name"+"TRAILER!!!")), spentOn(t, kindOf(t, data), data))
}

func TestKindsHaveTheirArticles(t *testing.T) {
	assert.Equal(t, "an rpm package", kindOf(t, archivetest.RPM()).WithArticle())
	assert.Equal(t, "a zip archive", kindOf(t, archivetest.Zip()).WithArticle())
}

func TestWhatMayHaveLostMembers(t *testing.T) {
	for _, r := range container.Rules() {
		want := r.ID == truncated || r.ID == damaged || r.ID == unterminated
		assert.Equal(t, want, container.IsDamage(rule.Finding{Rule: r.ID, Severity: rule.Error}), r.ID)
		assert.False(t, container.IsDamage(rule.Finding{Rule: r.ID, Severity: rule.Warning}), r.ID)
	}
}
