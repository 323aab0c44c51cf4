package loading

import (
	"cmp"
	"maps"
	"slices"
	"unsafe"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// An Edit is an object's BTF with a loader's changes. It holds only the records that were
// changed or added, so that it costs little however many there are.
type Edit struct {
	object  *Object
	records map[btf.TypeID]*btf.Record
	end     btf.TypeID // the id of the next record to add
	names   []byte     // which follow the object's own
	// origins holds, for each DATASEC whose entries were sorted, where each one was before.
	origins map[btf.TypeID][]uint32
	// repacked is set if the loader writes the types and the strings anew, end to end. A layout
	// section is then lost, but not its fields in the header.
	repacked bool
	// unchanged is shared by all kernels for which nothing is replaced, once one has been met.
	unchanged parcel

	memory limit.Budget
	err    error
}

// Edit starts to change the object's BTF.
func (o *Object) Edit() *Edit {
	e := &Edit{
		object: o, records: map[btf.TypeID]*btf.Record{}, end: o.Spec.EndID(), origins: map[btf.TypeID][]uint32{},
		memory: limit.NewBudget(parse.Limits{Metadata: o.Limits.Metadata}), // which spends no work
	}
	e.pay(e.memory.Left()-o.budget.Left(), 0)
	return e
}

// What it costs to copy a record, encode it and have a kernel judge it.
const (
	perRecord limit.Steps = 1000
	perItem   limit.Steps = 60
)

// pay pays for memory and work, and reports whether to go on.
func (e *Edit) pay(size uint64, cost limit.Steps) bool {
	if e.err == nil {
		e.err = cmp.Or(e.memory.Take(size, rule.Span{}), limit.Spend(e.object.Limits, cost))
	}
	return e.err == nil
}

// take pays for a record.
func (e *Edit) take(r *btf.Record) bool {
	const mostPerItem = 32 // in the record, and encoded
	items := len(r.Members) + len(r.Enumerators) + len(r.Params) + len(r.Entries)
	return e.pay(3*uint64(unsafe.Sizeof(*r))+mostPerItem*uint64(items), perRecord+perItem.Times(int64(items)))
}

// takeName pays for a copy of a name, with room for the strings to grow.
func (e *Edit) takeName(size int) bool { return e.pay(4*uint64(size), limit.Steps(4*size)) }

// Kind returns the kind that a type has now.
func (e *Edit) Kind(id btf.TypeID) btf.Kind {
	if r := e.records[id]; r != nil {
		return r.Kind
	}
	return e.object.Spec.Type(id).Kind()
}

// Record returns a type as it is now. Its items must not be changed.
func (e *Edit) Record(id btf.TypeID) btf.Record {
	if r := e.records[id]; r != nil {
		return *r
	}
	if t := e.object.Spec.Type(id); t.ID != btf.Void && e.err == nil {
		return t.Record()
	}
	return btf.Record{}
}

// Change returns the record of a type that exists, to be changed but not in its length.
func (e *Edit) Change(t btf.Type) *btf.Record {
	r := e.records[t.ID]
	if r == nil {
		if r = new(t.Record()); e.take(r) {
			e.records[t.ID] = r
		}
	}
	return r
}

// Add appends a record.
func (e *Edit) Add(name string, r btf.Record) btf.TypeID {
	r.Name = e.AddName(name)
	e.records[e.end] = &r
	e.end++
	return e.end - 1
}

// AddName appends a name.
func (e *Edit) AddName(name string) btf.NameOffset {
	own, _ := e.object.Spec.Strings()
	offset := btf.NameOffset(len(own) + len(e.names))
	if e.takeName(len(name)) {
		e.names, e.repacked = append(append(e.names, name...), 0), true
	}
	return offset
}

// name returns a name that the object has or that was added.
func (e *Edit) name(offset btf.NameOffset) []byte {
	const most = 1024 // more than any kernel takes
	own, _ := e.object.Spec.Strings()
	if added := uint64(offset) - uint64(len(own)); added < uint64(len(e.names)) {
		return cursor.UntilNUL(e.names[added:])
	}
	return e.object.Spec.Name(offset, most)
}

// encode returns the BTF with the changes.
func (e *Edit) encode() []byte {
	spec := e.object.Spec
	header, data := spec.Header, slices.Clone(spec.Bytes())
	changed := btf.Model{Order: header.Order}
	emptySize := len(changed.Encode())
	ids := slices.Sorted(maps.Keys(e.records))
	for _, id := range ids {
		changed.Types = append(changed.Types, *e.records[id])
	}
	records := changed.Encode()[emptySize:]
	for _, id := range ids {
		if id < spec.EndID() {
			span := spec.Type(id).Span()
			records = records[copy(data[span.Offset:span.End()], records):]
		}
	}
	if !e.repacked {
		return data
	}

	b := cursor.Builder{Order: header.Order, Data: slices.Clone(data[:header.Len])}
	added := map[btf.Section][]byte{btf.TypeSection: records, btf.StringSection: e.names}
	for _, section := range []btf.Section{btf.TypeSection, btf.StringSection} {
		span, fields, offset := header.Span(section), uint64(section.Fields().Offset), b.Len()
		b.Bytes(data[span.Offset:span.End()])
		b.Bytes(added[section])
		b.Set(fields, 4, offset-uint64(header.Len))
		b.Set(fields+4, 4, b.Len()-offset)
	}
	return b.Data
}
