// Package libbpf judges the BTF of a compiler's object file as libbpf hands it to
// Linux: with the sizes, offsets and externs filled in that a compiler leaves open,
// and with what the kernel is too old for replaced by stand-ins.
//
// No such change alters the length of a record or its id, so what the kernel finds
// can be traced back to the file.
package libbpf

import (
	"bytes"
	"unsafe"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

var (
	downgraded = &rule.Rule{
		ID: "kernel.downgraded", Severity: rule.Warning, Source: "libbpf, src/libbpf.c, bpf_object__sanitize_btf",
		Summary: "An object's BTF uses nothing that is newer than the kernel.",
		Why:     "libbpf replaces it by a stand-in, so the BTF loads but says less. What relies on it, such as a tag, has no effect.",
		Hint:    "no cure is needed unless the program relies on it; a loader other than libbpf may fail instead",
	}
	unmatchedSymbol = &rule.Rule{
		ID: "kernel.loader-symbol", Severity: rule.Warning, Source: "libbpf, src/libbpf.c, btf_fixup_datasec and bpf_object__collect_externs",
		Summary: "Each global VAR of an object has a symbol, and each undefined symbol an extern VAR or FUNC in .kconfig or .ksyms.",
		Why:     "libbpf otherwise refuses to open the object, so that its BTF never gets to the kernel.",
		Hint:    "the object was stripped of too much: llvm-strip -g keeps what is needed",
	}
)

// Rules returns the rules about what libbpf does to BTF.
func Rules() []rule.Rule { return findings.Catalogue([]*rule.Rule{downgraded, unmatchedSymbol, mapdef.Rule}) }

// A loader edits the BTF of one object.
type loader struct {
	findings.List
	spec    *btf.Spec // as it is in the file
	model   *btf.Model
	file    *objfile.File
	version kernel.Version
	// origins holds, for each DATASEC whose entries were sorted, where each one was before.
	origins map[btf.TypeID][]uint32
}

// Load returns warnings about what libbpf does to an object's BTF, and last the
// kernel's refusal of the result, if it refuses. Their offsets are those of data.
func Load(data []byte, file *objfile.File, version kernel.Version, limits parse.Limits) []rule.Finding {
	l := loader{file: file, version: version, origins: map[btf.TypeID][]uint32{}}
	var err error
	if l.spec, err = btf.Parse(data, nil, limits); err != nil { // nothing to repair
		if refusal := kernel.Load(data, file.Order, version, limits); refusal != nil {
			l.Add(*refusal)
		}
		return l.All()
	}
	budget := limit.NewBudget(limits)
	const copies = 4 // the model's items and strings, their encoding, and room for that to grow
	if err := budget.Take(2*uint64(l.spec.EndID())*uint64(unsafe.Sizeof(btf.Record{}))+copies*uint64(len(data)), rule.Span{}); err != nil {
		return findings.OfRefusal(err)
	}
	_, refused := mapdef.Read(l.spec, mapdef.Libbpf)
	l.Add(refused...)
	l.model = l.spec.Model()
	l.repair()
	l.downgrade()
	edited := l.model.Encode()
	if refusal := kernel.Load(edited, file.Order, version, limits); refusal != nil {
		handed, _ := btf.Parse(edited, nil, limits) // past a limit, the refusal says so
		l.Add(l.traceBack(*refusal, handed))
	}
	return l.All()
}

func (l *loader) site(id btf.TypeID) btfsite.Site { return btfsite.Of(l.spec, id) }

// record returns the record of an id for editing, or nil if there is none.
func (l *loader) record(id btf.TypeID) *btf.Record {
	if i := uint64(id) - 1; i < uint64(len(l.model.Types)) {
		return &l.model.Types[i]
	}
	return nil
}

// add appends a record, for which libbpf writes the sections anew and end to end.
func (l *loader) add(name string, r btf.Record) btf.TypeID {
	l.model.Placement, l.model.Trailer = nil, nil
	r.Name = l.model.AddName(name)
	return l.model.Add(r)
}

// traceBack moves a finding from the BTF that was handed over to that of the file.
func (l *loader) traceBack(f rule.Finding, handed *btf.Spec) rule.Finding {
	for t := range handed.Types() {
		if span := t.Span(); span.Offset <= f.Offset && f.Offset < span.End() && f.Where != "" {
			return l.traceType(f, handed, t)
		}
	}
	// Whatever else is wrong lies in the header, or is measured from the end.
	if size := int64(len(l.spec.Bytes())); f.Offset >= int64(handed.Header.Len) {
		f.Offset = max(f.Offset+size-int64(len(handed.Bytes())), 0)
		f.Length = min(f.Length, size-f.Offset)
	}
	return f
}

func (l *loader) traceType(f rule.Finding, handed *btf.Spec, t btf.Type) rule.Finding {
	if t.ID >= l.spec.EndID() {
		f.Span, f.Where = btf.TypeSection.Fields(), f.Where+", which libbpf adds"
		f.Hint = "libbpf gives the stand-ins in .ksyms the first 32-bit INT as their type, so the object must have one"
		return f
	}
	original, site := l.spec.Type(t.ID), l.site(t.ID)
	inside := f.Offset - t.Span().Offset
	f.Offset = original.Span().Offset + inside
	if size := int64(original.Kind().Layout().PerItem); size > 0 && inside >= site.Span().Length {
		item, inItem := uint32((inside-site.Span().Length)/size), (inside-site.Span().Length)%size
		if origins := l.origins[t.ID]; origins != nil {
			item = origins[item]
		}
		site = site.Item(item)
		f.Offset = site.Span().Offset + inItem
	}
	f.Where = site.String()
	if !bytes.Equal(recordBytes(handed, t), recordBytes(l.spec, original)) {
		f.Message = "as libbpf hands it over, " + f.Message
	}
	return f
}

func recordBytes(spec *btf.Spec, t btf.Type) []byte {
	return spec.Bytes()[t.Span().Offset:t.Span().End()]
}
