package loading

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

// A Piece is the types that one map or program needs.
type Piece struct {
	// Purpose continues "hands it over", as in ` for the map "table"`.
	Purpose string
	Roots   []btf.TypeID
	// Needs is what a kernel must have to be given the piece.
	Needs kernel.Feature
}

// A Graph is the types of an object as a loader holds them that decodes them and writes
// them anew: what a type reaches is all that goes with it.
type Graph struct {
	*Edit
	// Tags holds the DECL_TAGs on each type, in the order of their indexes, with those on
	// the whole type last.
	Tags map[btf.TypeID][]btf.Type
	// Rewrite makes of a record what the loader writes for it.
	Rewrite func(*btf.Record)
}

// Pieces hands the kernel each piece on its own, up to the first that it refuses.
func (g Graph) Pieces(pieces []Piece) Handover {
	var roots []btf.TypeID
	for _, p := range pieces {
		roots = append(roots, p.Roots...)
	}
	_, reached := g.Reach(roots)
	return func(version kernel.Version) ([]rule.Finding, error) {
		pieces := slices.DeleteFunc(slices.Clone(pieces), func(p Piece) bool { return !version.Has(p.Needs) })
		if len(pieces) == 0 {
			return nil, g.err
		}
		d := g.downgrade(version, func(id btf.TypeID) bool { return reached[id] != btf.Void })
		downgraded, memory := Graph{&d.Edit, g.Tags, g.Rewrite}, d.memory
		for _, p := range pieces {
			d.memory = memory // one is in memory at a time
			if parcel := downgraded.write(p); d.err != nil || !d.hand(parcel) {
				break
			}
		}
		return d.All(), d.err
	}
}

// Reach numbers the roots, and then what each reaches, with a type after those that it
// refers to. It returns the old id for each new one, and the reverse.
func (g Graph) Reach(roots []btf.TypeID) (origins []btf.TypeID, ids map[btf.TypeID]btf.TypeID) {
	origins, ids = []btf.TypeID{btf.Void}, map[btf.TypeID]btf.TypeID{btf.Void: btf.Void}
	number := func(id btf.TypeID) {
		if _, ok := ids[id]; !ok {
			ids[id], origins = btf.TypeID(len(origins)), append(origins, id)
		}
	}
	for _, id := range roots {
		number(id)
	}
	type frame struct {
		id   btf.TypeID
		rest []btf.TypeID
	}
	entered, stack := map[btf.TypeID]bool{btf.Void: true}, []frame{{rest: roots}}
	for len(stack) > 0 && g.err == nil {
		top := &stack[len(stack)-1]
		if len(top.rest) == 0 {
			number(top.id)
			stack = stack[:len(stack)-1]
			continue
		}
		next := top.rest[0]
		if top.rest = top.rest[1:]; !entered[next] {
			const overhead = 128 // in the maps and on the stack
			children := g.children(next)
			entered[next], stack = true, append(stack, frame{next, children})
			g.pay(overhead, perRecord+perItem.Times(int64(len(children))+int64(g.object.Spec.Type(next).Vlen())))
		}
	}
	return origins, ids
}

// children returns what a type refers to, and the tags on it, each after its member.
func (g Graph) children(id btf.TypeID) (all []btf.TypeID) {
	r, tags := g.Record(id), g.Tags[id]
	for i, child := range idsOf(&r) {
		all = append(all, *child)
		for ; len(tags) > 0 && int(tags[0].TagIndex()) == i; tags = tags[1:] {
			all = append(all, tags[0].ID)
		}
	}
	for _, tag := range tags {
		all = append(all, tag.ID)
	}
	return all
}

func (g Graph) write(p Piece) parcel {
	origins, ids := g.Reach(p.Roots)
	model := btf.Model{Order: g.object.Spec.Header.Order}
	names := map[btf.NameOffset]btf.NameOffset{0: model.AddName("")}
	for _, id := range origins[1:] {
		r := g.Record(id)
		r.Members, r.Enumerators = slices.Clone(r.Members), slices.Clone(r.Enumerators)
		r.Params, r.Entries = slices.Clone(r.Params), slices.Clone(r.Entries)
		if g.Rewrite(&r); !g.take(&r) {
			break
		}
		for _, id := range idsOf(&r) {
			*id = ids[*id]
		}
		for _, offset := range namesOf(&r) {
			if _, ok := names[*offset]; !ok {
				if name := g.name(*offset); g.takeName(len(name)) {
					names[*offset] = model.AddName(string(name))
				}
			}
			*offset = names[*offset]
		}
		model.Add(r)
	}
	packed := g.pack(model.Encode())
	packed.purpose, packed.origins = p.Purpose, origins
	return packed
}

// idsOf returns the fields of a record that refer to types.
func idsOf(r *btf.Record) (ids []*btf.TypeID) {
	if r.Kind.HasTarget() {
		ids = append(ids, &r.Target)
	}
	if r.Kind == btf.KindArray {
		ids = append(ids, &r.Array.Index, &r.Array.Element)
	}
	for i := range r.Members {
		ids = append(ids, &r.Members[i].Type)
	}
	for i := range r.Params {
		ids = append(ids, &r.Params[i].Type)
	}
	for i := range r.Entries {
		ids = append(ids, &r.Entries[i].Var)
	}
	return ids
}

// namesOf returns the fields of a record that are names.
func namesOf(r *btf.Record) []*btf.NameOffset {
	names := []*btf.NameOffset{&r.Name}
	for i := range r.Members {
		names = append(names, &r.Members[i].Name)
	}
	for i := range r.Enumerators {
		names = append(names, &r.Enumerators[i].Name)
	}
	for i := range r.Params {
		names = append(names, &r.Params[i].Name)
	}
	return names
}
