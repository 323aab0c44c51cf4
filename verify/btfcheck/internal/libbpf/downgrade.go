package libbpf

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

// A change is one way in which libbpf replaces what a kernel lacks.
type change struct {
	lacks    kernel.Feature
	from, to string
}

// A downgrader replaces what the kernel is too old for.
type downgrader struct {
	*loader
	placeholder btf.TypeID // the INT of each member of a UNION that was an ENUM64
}

// downgrade replaces all that it must, and reports each sort of change once.
func (l *loader) downgrade() {
	if !l.version.Has(kernel.LayoutSection) {
		l.dropLayout()
	}
	d := downgrader{loader: l}
	var firsts []btf.TypeID
	var changes []change
	counts := map[change]int{}
	for id := range btf.TypeID(len(l.model.Types)) { // with what the repairs have added
		c, changed := d.replace(id + 1)
		if !changed || id+1 >= l.spec.EndID() {
			continue
		}
		if counts[c]++; counts[c] == 1 {
			firsts, changes = append(firsts, id+1), append(changes, c)
		}
	}
	for i, c := range changes {
		at, others := l.site(firsts[i]), ""
		if n := counts[c] - 1; n > 0 {
			others = fmt.Sprintf(", like %s,", text.Count(n, "other"))
		}
		l.Report(downgraded, at.Span(), "%s came in Linux %s, so for %s libbpf turns this%s into %s", c.from, c.lacks.Since(), l.version, others, c.to).Where("%s", at)
	}
}

func (l *loader) dropLayout() {
	if len(l.model.Layout) > 0 {
		l.Report(downgraded, btf.LayoutSection.Fields(), "the layout section came in Linux %s, so for %s libbpf cuts it out", kernel.LayoutSection.Since(), l.version)
		l.model.Layout, l.model.Extended, l.model.HeaderTail, l.model.Placement, l.model.Trailer = nil, false, nil, nil, nil
	}
}

func (d *downgrader) replace(id btf.TypeID) (_ change, changed bool) {
	r := d.record(id)
	if lacks := kernel.KindFeature(r.Kind); !d.version.Has(lacks) {
		c := change{lacks: lacks, from: r.Kind.String()}
		standIn := d.standIn(*r)
		*d.record(id), c.to = standIn, "a stand-in "+standIn.Kind.String() // standIn may have moved the records
		return c, true
	}
	switch {
	case r.Kind == btf.KindFunc && r.Linkage != btf.Static && !d.version.Has(kernel.GlobalFuncs):
		r.Linkage = btf.Static
		return change{kernel.GlobalFuncs, "the linkage of a FUNC", "a static one"}, true
	case r.Kind == btf.KindEnum && r.Flag && !d.version.Has(kernel.Enum64):
		r.Flag = false
		return change{kernel.Enum64, "the signed ENUM", "an unsigned one"}, true
	case r.Kind == btf.KindDatasec && string(d.spec.Name(r.Name, 1)) == "?" && !d.version.Has(kernel.SectionNames):
		d.model.Strings[r.Name] = '_'
		return change{kernel.SectionNames, `a "?" in a section's name`, `one that starts with "_"`}, true
	}
	return change{}, false
}

// standIn returns a record of the same length, whose kind every kernel knows.
func (d *downgrader) standIn(r btf.Record) btf.Record {
	switch r.Kind {
	case btf.KindVar, btf.KindDeclTag:
		return byteNamed(r.Name)
	case btf.KindFunc:
		return btf.Record{Kind: btf.KindTypedef, Name: r.Name, Target: r.Target}
	case btf.KindFloat:
		return btf.Record{Kind: btf.KindStruct, Size: r.Size}
	case btf.KindTypeTag:
		return btf.Record{Kind: btf.KindConst, Target: r.Target}
	case btf.KindFuncProto:
		enum := btf.Record{Kind: btf.KindEnum, Name: r.Name, Size: 4}
		for _, p := range r.Params {
			enum.Enumerators = append(enum.Enumerators, btf.Enumerator{Name: p.Name, Value: uint64(p.Type)})
		}
		return enum
	case btf.KindEnum64:
		if d.placeholder == btf.Void {
			d.placeholder = d.add("enum64_placeholder", byteNamed(0))
		}
		union := btf.Record{Kind: btf.KindUnion, Name: r.Name, Size: r.Size}
		for _, e := range r.Enumerators {
			union.Members = append(union.Members, btf.Member{Name: e.Name, Type: d.placeholder})
		}
		return union
	}
	return d.sectionAsStruct(r)
}

func byteNamed(name btf.NameOffset) btf.Record {
	return btf.Record{Kind: btf.KindInt, Name: name, Size: 1, Int: btf.Int{Bits: 8}}
}

func (d *downgrader) sectionAsStruct(r btf.Record) btf.Record {
	for i, c := range d.name(r.Name) {
		if c == '.' || c == '?' {
			d.model.Strings[int(r.Name)+i] = '_'
		}
	}
	s := btf.Record{Kind: btf.KindStruct, Name: r.Name, Size: r.Size}
	for _, e := range r.Entries {
		m := btf.Member{Type: e.Var, BitOffset: 8 * e.Offset}
		if v := d.record(e.Var); v != nil {
			m.Name = v.Name
		}
		s.Members = append(s.Members, m)
	}
	return s
}
