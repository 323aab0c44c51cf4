package loading

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
)

// A change is one way in which a loader replaces what a kernel lacks.
type change struct {
	lacks    kernel.Feature
	from, to string
}

// A downgrade is an edit for one kernel. It shares its records with the edit that it
// continues, and so replaces them and changes none.
type downgrade struct {
	Edit
	findings.List
	version     kernel.Version
	hasReplaced bool
	placeholder btf.TypeID // the INT of each member of a UNION that was an ENUM64
}

// downgrade replaces what it must of the types that are handed over, and reports each sort
// of change once.
func (e *Edit) downgrade(version kernel.Version, handed func(btf.TypeID) bool) *downgrade {
	o, d := e.object, &downgrade{Edit: *e, version: version}
	d.pay(0, limit.PerMetadataByte.Times(int64(len(o.Spec.Bytes())))+perRecord.Times(int64(len(e.records))))
	d.records, d.names = maps.Clone(e.records), slices.Clip(e.names)
	var firsts []btf.TypeID
	var changes []change
	counts := map[change]int{}
	for id := btf.TypeID(1); id < e.end && d.err == nil; id++ {
		if !handed(id) {
			continue
		}
		c, r := d.replace(id)
		if r == nil || !d.take(r) {
			continue
		}
		if d.records[id], d.hasReplaced = r, true; id < o.Spec.EndID() {
			if counts[c]++; counts[c] == 1 {
				firsts, changes = append(firsts, id), append(changes, c)
			}
		}
	}
	for i, c := range changes {
		at, others := o.Site(firsts[i]), ""
		if n := counts[c] - 1; n > 0 {
			others = fmt.Sprintf(", like %s,", text.Count(n, "other"))
		}
		d.Report(downgraded, at.Span(), "%s came in Linux %s, so %s turns this%s into %s", c.from, c.lacks.Since(), o.Loader, others, c.to).Where("%s", at)
	}
	return d
}

// replace returns what takes the place of a type, or nil.
func (d *downgrade) replace(id btf.TypeID) (change, *btf.Record) {
	kind, loader := d.Kind(id), d.object.Loader
	replaceable := loader != mapdef.Cilium || kind == btf.KindDeclTag || kind == btf.KindTypeTag || kind == btf.KindEnum64
	if lacks := kernel.KindFeature(kind); replaceable && !d.version.Has(lacks) {
		r := d.Record(id)
		if loader == mapdef.Aya { // which repairs only what it keeps
			r = d.object.Spec.Type(id).Record()
		}
		r = d.standIn(r)
		return change{lacks, kind.String(), "a stand-in " + r.Kind.String()}, &r
	}
	if kind != btf.KindFunc && kind != btf.KindEnum && kind != btf.KindDatasec {
		return change{}, nil
	}
	switch r := d.Record(id); {
	case r.Linkage != btf.Static && (r.Linkage == btf.Global || loader != mapdef.Aya) && !d.version.Has(kernel.GlobalFuncs):
		r.Linkage = btf.Static
		return change{kernel.GlobalFuncs, "the linkage of a FUNC", "a static one"}, new(r)
	case kind == btf.KindEnum && r.Flag && !d.version.Has(kernel.Enum64):
		r.Flag = false
		return change{kernel.Enum64, "the signed ENUM", "an unsigned one"}, new(r)
	case kind == btf.KindDatasec && loader == mapdef.Libbpf && HasPrefix(d.name(r.Name), "?") && !d.version.Has(kernel.SectionNames):
		r.Name = d.AddName("_" + string(d.name(r.Name)[1:]))
		return change{kernel.SectionNames, `a "?" in a section's name`, `one that starts with "_"`}, new(r)
	}
	return change{}, nil
}

// standIn returns a record of the same length, whose kind every kernel knows.
func (d *downgrade) standIn(r btf.Record) btf.Record {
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
	}
	composite := d.asComposite(r)
	if d.object.Loader == mapdef.Aya { // by mistake
		composite.Size = uint32(len(composite.Members))
	}
	return composite
}

func byteNamed(name btf.NameOffset) btf.Record {
	return btf.Record{Kind: btf.KindInt, Name: name, Size: 1, Int: btf.Int{Bits: 8}}
}

// asComposite makes a UNION of an ENUM64, and a STRUCT of a DATASEC.
func (d *downgrade) asComposite(r btf.Record) btf.Record {
	if r.Kind == btf.KindEnum64 {
		if d.placeholder == btf.Void {
			d.placeholder = d.Edit.Add("enum64_placeholder", byteNamed(0))
		}
		union := btf.Record{Kind: btf.KindUnion, Name: r.Name, Size: r.Size}
		for _, e := range r.Enumerators {
			union.Members = append(union.Members, btf.Member{Name: e.Name, Type: d.placeholder})
		}
		return union
	}
	name := strings.ReplaceAll(string(d.name(r.Name)), ".", "_")
	if d.object.Loader == mapdef.Libbpf {
		name = strings.ReplaceAll(name, "?", "_")
	}
	s := btf.Record{Kind: btf.KindStruct, Name: d.AddName(name), Size: r.Size}
	for _, e := range r.Entries {
		m := btf.Member{Type: e.Var, BitOffset: 8 * e.Offset}
		if v := d.object.Spec.Type(e.Var); v.ID != btf.Void {
			m.Name = v.Name()
		}
		s.Members = append(s.Members, m)
	}
	return s
}
