package kernel

import (
	"bytes"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/reading"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/spelling"
)

// Load returns nil if BPF_BTF_LOAD would take data on a machine of the given byte
// order, and otherwise why not. A "limit.*" finding means that there is no verdict.
func Load(data []byte, order parse.Order, version Version, limits parse.Limits) *rule.Finding {
	return NewInput(&reading.BTF{Data: data, Limits: limits}, order).Load(version)
}

// LoadOwn is [Load] for BTF that is part of a kernel: a module's .BTF on its base, or
// a .BTF.base. Linux trusts the graph of these.
func LoadOwn(data []byte, base *btf.Spec, order parse.Order, version Version, limits parse.Limits) *rule.Finding {
	return NewInput(&reading.BTF{Data: data, Base: base, Limits: limits}, order).LoadOwn(version)
}

// An Input is BTF that may be put to many releases. A pass runs again only for one that
// differs in what that pass asks. It is safe for concurrent use.
type Input struct {
	btf   *reading.BTF
	order parse.Order

	header, records pass
	whole           body
	kept            body // the types that are left of too many
}

// A body is the types that Linux has taken in, with the passes over them.
type body struct {
	once sync.Once
	spec *btf.Spec
	census
	graph, chains, fields pass
	outlined              sync.Once
	outline               outline
}

// A census lists the few types that the last passes start from, so that they need not read all.
type census struct{ structs, modifiers []btf.TypeID }

// NewInput returns the input for a machine of the given byte order.
func NewInput(b *reading.BTF, order parse.Order) *Input { return &Input{btf: b, order: order} }

// Load is [Load] for the input.
func (in *Input) Load(version Version) *rule.Finding {
	if f := tooLargeFor(in.btf.Data); f != nil {
		return f
	}
	b, f := in.read(version)
	if f != nil {
		return f
	}
	l := loader{version: version, spec: b.spec, names: in.btf.Names(), census: b.census}
	if f := b.graph.run(l, (*loader).graph); f != nil {
		return f
	}
	if f := b.chains.run(l, (*loader).chains); f != nil || !version.Has(SpecialFields) {
		return f
	}
	b.outlined.Do(func() { b.outline = outlineOf(b.spec, b.census) })
	return b.fields.run(l, func(l *loader) *rule.Finding { return l.specialFields(&b.outline) })
}

// LoadOwn is [LoadOwn] for the input.
func (in *Input) LoadOwn(version Version) *rule.Finding {
	b, f := in.read(version)
	if f != nil {
		return f
	}
	return b.chains.run(loader{version: version, spec: b.spec, census: b.census}, (*loader).chains)
}

// read runs the passes that need no graph.
func (in *Input) read(version Version) (*body, *rule.Finding) {
	header := func(l *loader) *rule.Finding { return l.header(in.btf.Data, in.order, in.btf.Base != nil) }
	if f := in.header.run(loader{version: version}, header); f != nil {
		return nil, f
	}
	// Where the parser stops, Linux does too, but it may stop sooner and for another reason.
	spec, err := in.btf.Spec()
	for _, f := range findings.OfRefusal(err) {
		if f.Rule.Area() == "limit" {
			return nil, &f
		}
	}
	o := in.records.outcome(loader{version: version, spec: spec, names: in.btf.Names()}, (*loader).records)
	if f := o.on(version); f != nil {
		return nil, f
	}
	if spec.EndID() > maxTypeID && spec.Base == nil {
		in.kept.once.Do(func() { in.kept.spec, in.kept.census = in.withoutExcess(spec), o.census }) // a dropped id reads as void
		return &in.kept, nil
	}
	in.whole.once.Do(func() { in.whole.spec, in.whole.census = spec, o.census })
	return &in.whole, nil
}

// withoutExcess drops the types past the limit, as a Linux does that lacks [TypeLimit].
func (in *Input) withoutExcess(spec *btf.Spec) *btf.Spec {
	b, typeLen := cursor.Builder{Order: in.order, Data: bytes.Clone(spec.Bytes())}, btf.TypeSection.Fields().Field(4, 4)
	b.Set(uint64(typeLen.Offset), 4, uint64(spec.Type(maxTypeID).Span().Offset-spec.Header.Span(btf.TypeSection).Offset))
	kept, _ := btf.Parse(b.Data, nil, in.btf.Limits) // past the budget of work, the file gets no verdict anyway
	return kept
}

// A loader is one run of one pass. Its checks return nil or the refusal.
type loader struct {
	version Version
	spec    *btf.Spec
	names   *spelling.Index
	census
	needs  []need
	needed features
}

// A need is the first place that a release refuses if it lacks a feature. The pass notes it
// and goes on, and so serves old releases and new ones in one run.
type need struct {
	feature Feature
	refusal *rule.Finding
}

// isNew reports whether the feature has not been needed so far.
func (l *loader) isNew(f Feature) bool { return l.needed>>(f%64)&1 == 0 }

// unless notes a refusal that only a release without the feature makes.
func (l *loader) unless(f Feature, refusal *rule.Finding) {
	l.needs, l.needed = append(l.needs, need{f, refusal}), l.needed|1<<f
}

// A pass keeps what came of the runs of one step of loading.
type pass struct{ memo Memo[outcome] }

type outcome struct {
	census
	needs   []need
	refusal *rule.Finding
}

func (p *pass) outcome(l loader, step func(*loader) *rule.Finding) outcome {
	return p.memo.Do(l.version, func(v Version) outcome {
		fresh := l
		fresh.version = v
		refusal := step(&fresh)
		return outcome{fresh.census, fresh.needs, refusal}
	})
}

func (p *pass) run(l loader, step func(*loader) *rule.Finding) *rule.Finding {
	return p.outcome(l, step).on(l.version)
}

// on returns the refusal of a release, as a copy that the caller may change.
func (o outcome) on(v Version) *rule.Finding {
	for _, n := range o.needs {
		if !v.Has(n.feature) {
			return new(*n.refusal)
		}
	}
	if o.refusal == nil {
		return nil
	}
	return new(*o.refusal)
}
