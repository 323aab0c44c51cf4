// Package kernel predicts whether Linux takes BTF, and if not, with which errno and why.
//
// Linux works in passes and stops at the first error:
//
//	header   magic, version, and sections that tile the file   header.go
//	records  each one alone, in the order of ids               records.go, names.go
//	graph    what ids refer to, and how members fit            graph.go, members.go
//	chains   the length and order of modifiers                 chains.go
//	fields   locks, lists, trees and kptrs                     fields.go, ownership.go
//
// The passes here keep that order, and within the graph also the kernel's way of
// walking, because the verdict depends on both. Unlike the kernel's, they take linear
// time. The kernel modelled has 8-byte pointers.
package kernel

import (
	"fmt"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
)

// Load returns nil if BPF_BTF_LOAD would take data on a machine of the given byte
// order, and otherwise why not. A "limit.*" finding means that there is no verdict.
func Load(data []byte, order parse.Order, version Version, limits parse.Limits) *rule.Finding {
	l := loader{version: version}
	if f := l.size(data); f != nil {
		return f
	}
	if f := l.read(data, nil, order, limits); f != nil {
		return f
	}
	g := newGraph(&l)
	if f := g.check(); f != nil {
		return f
	}
	if f := l.chains(); f != nil {
		return f
	}
	return specialFields(g)
}

// LoadOwn is [Load] for BTF that is part of a kernel: a module's .BTF on its base, or
// a .BTF.base. Linux trusts the graph of these.
func LoadOwn(data []byte, base *btf.Spec, order parse.Order, version Version, limits parse.Limits) *rule.Finding {
	l := loader{version: version}
	if f := l.read(data, base, order, limits); f != nil {
		return f
	}
	return l.chains()
}

// A loader is one attempt to load BTF. Its checks return nil or the refusal.
type loader struct {
	version Version
	spec    *btf.Spec
}

// read runs the passes that need no graph, and sets l.spec.
func (l *loader) read(data []byte, base *btf.Spec, order parse.Order, limits parse.Limits) *rule.Finding {
	if f := l.header(data, order, base != nil); f != nil {
		return f
	}
	// Where the parser stops, Linux does too, but it may stop sooner and for another reason.
	spec, err := btf.Parse(data, base, limits)
	for _, f := range findings.OfRefusal(err) {
		if f.Rule.Area() == "limit" {
			return &f
		}
	}
	l.spec = spec
	return l.records()
}

// An errno is the name of an error of Linux.
type errno string

const (
	e2big    errno = "E2BIG"
	eexist   errno = "EEXIST"
	efault   errno = "EFAULT"
	einval   errno = "EINVAL"
	eloop    errno = "ELOOP"
	enoent   errno = "ENOENT"
	enotsupp errno = "ENOTSUPP" // 524, which has no name outside the kernel
)

// A demand is a rule whose breach makes Linux stop with an errno.
type demand struct {
	id                 rule.ID
	errno              errno
	summary, why, hint string
	function           string // of the kernel, which makes the demand
}

// Rules returns the rules under which Linux refuses BTF.
func Rules() []rule.Rule {
	var all []rule.Rule
	for _, group := range [][]*demand{headerDemands, recordDemands, nameDemands, graphDemands, memberDemands, chainDemands, fieldDemands, ownershipDemands} {
		for _, d := range group {
			all = append(all, rule.Rule{
				ID: d.id, Severity: rule.Error, Fatal: true, Summary: d.summary, Hint: d.hint,
				Why:    fmt.Sprintf("%s Linux returns %s.", d.why, d.errno),
				Source: "Linux, kernel/bpf/btf.c, " + d.function,
			})
		}
	}
	return all
}

// A place is a type or one of its items, and the bytes of it that are at fault.
type place struct {
	btf.Type
	item   uint32
	isItem bool
	word   btf.Word // of the record, or of the item
}

// The words of an item, and those of an ARRAY.
const (
	itemName   btf.Word = 0
	itemType   btf.Word = 1
	itemOffset btf.Word = 2

	entryVar    btf.Word = 0
	entryOffset btf.Word = 1
	entrySize   btf.Word = 2

	arrayElement = btf.DetailWord
	arrayIndex   = btf.DetailWord + 1
	arrayCount   = btf.DetailWord + 2
)

func wordOf(t btf.Type, word btf.Word) place { return place{Type: t, word: word} }

func itemOf(t btf.Type, i uint32, word btf.Word) place {
	return place{Type: t, item: i, isItem: true, word: word}
}

// refuseBytes returns a refusal that is about no one type.
func (l *loader) refuseBytes(d *demand, at rule.Span, format string, args ...any) *rule.Finding {
	return &rule.Finding{
		Rule: d.id, Severity: rule.Error, Span: at, Hint: d.hint, Errno: string(d.errno),
		Message: fmt.Sprintf(format, args...),
	}
}

func (l *loader) refuse(d *demand, at place, format string, args ...any) *rule.Finding {
	f := l.refuseBytes(d, l.site(at).Word(at.word), format, args...)
	f.Where = l.site(at).String()
	return f
}

// hinted gives a refusal a hint that knows better than its rule's.
func hinted(f *rule.Finding, hint string) *rule.Finding {
	f.Hint = hint
	return f
}

func (l *loader) name(offset btf.NameOffset) text.Name { return btfsite.Name(l.spec, offset) }

// describe names a type in a message.
func (l *loader) describe(t btf.Type) string { return btfsite.Of(l.spec, t.ID).String() }

func (l *loader) site(at place) btfsite.Site {
	if at.isItem {
		return btfsite.Of(l.spec, at.ID).Item(at.item)
	}
	return btfsite.Of(l.spec, at.ID)
}

// trail lists the ids of a path, without the middle of a long one.
func trail(path []btf.TypeID) string {
	const head, tail = 5, 3
	var steps []string
	for i, id := range path {
		switch {
		case i < head || i >= len(path)-tail:
			steps = append(steps, fmt.Sprint(id))
		case i == head:
			steps = append(steps, "...")
		}
	}
	return strings.Join(steps, " -> ")
}
