// Package kernel predicts whether Linux takes BTF, and if not, with which errno and why.
//
// Linux works in passes and stops at the first error:
//
//	header   magic, version, and sections that tile the file   header.go
//	records  each one alone, in the order of ids               records.go, kinds.go, names.go
//	graph    what ids refer to, and how members fit            graph.go, members.go, declarations.go
//	chains   the length and order of modifiers                 chains.go
//	fields   locks, lists, trees and kptrs                     fields.go, kptr.go, ownership.go
//
// The passes here keep that order, and within the graph also the kernel's way of
// walking, because the verdict depends on both. Unlike the kernel's, they take linear
// time. The kernel modelled has 8-byte pointers.
//
// All that differs between releases is in table.go.
package kernel

import (
	"fmt"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
)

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
	word   uint8 // of the record, or of the item; so small that a place stays in registers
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

func wordOf(t btf.Type, word btf.Word) place { return place{Type: t, word: uint8(word)} }

func itemOf(t btf.Type, i uint32, word btf.Word) place {
	return place{Type: t, item: i, isItem: true, word: uint8(word)}
}

// refuseBytes returns a refusal that is about no one type.
func refuseBytes(d *demand, at rule.Span, format string, args ...any) *rule.Finding {
	return &rule.Finding{
		Rule: d.id, Severity: rule.Error, Span: at, Hint: d.hint, Errno: string(d.errno),
		Message: fmt.Sprintf(format, args...),
	}
}

func (l *loader) refuse(d *demand, at place, format string, args ...any) *rule.Finding {
	f := refuseBytes(d, l.site(at).Word(btf.Word(at.word)), format, args...)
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
