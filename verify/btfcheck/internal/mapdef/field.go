package mapdef

import (
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/resolve"
)

// fieldNames lists the fields that libbpf knows.
const fieldNames = "type, max_entries, map_flags, key, key_size, value, value_size, values, pinning, map_extra, numa_node"

// A field is a member of a definition.
type field struct {
	*reader
	of          *Definition
	inner, last bool
	at          btfsite.Site
	id          btf.TypeID
}

func (f field) read(name text.Name) {
	switch d := f.of; string(name) {
	case "type":
		if n, ok := f.number(false); ok {
			d.Type, d.TypeSite = Type(n), f.at
		}
	case "max_entries", "map_flags":
		f.number(false)
	case "key":
		f.typed("key", &d.Key, &d.KeySize)
	case "value":
		f.typed("value", &d.Value, &d.ValueSize)
	case "key_size":
		f.sized("key", d.Key, &d.KeySize)
	case "value_size":
		f.sized("value", d.Value, &d.ValueSize)
	case "pinning":
		f.pinning()
	case "values":
		if f.dialect != Aya {
			f.values()
		}
	case "map_extra":
		if f.dialect != Aya {
			f.number(true)
		}
	case "numa_node":
		switch f.dialect {
		case Libbpf:
			f.number(false)
		case Cilium:
			f.refuse(f.at, "only libbpf knows the field numa_node").Hint("leave it out, and set MapSpec.NumaNode instead")
		case Aya:
		}
	default:
		f.unknown(name)
	}
}

func (f field) unknown(name text.Name) {
	const message = "a map has no field %s"
	hint := "the fields are " + fieldNames
	for known := range strings.SplitSeq(fieldNames, ", ") {
		if isMisspelt(string(name), known) {
			hint = "did you mean " + known + "?"
			break
		}
	}
	if f.dialect == Aya {
		f.ReportAs(rule.Warning, Rule, f.at.Span(), message+", so aya ignores it", name).Where("%s", f.at).Hint("%s", hint)
		return
	}
	f.refuse(f.at, message, name).Hint("%s", hint)
}

// isMisspelt reports whether two words differ only in a stretch of up to two letters.
func isMisspelt(a, b string) bool {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return max(len(a), len(b)) <= 2
}

// seen returns a type as the loader sees it: only libbpf looks behind typedefs.
func (f field) seen(id btf.TypeID) btf.Type {
	if f.dialect == Libbpf {
		return resolve.Bare(f.spec, id)
	}
	return f.spec.Type(id)
}

func (f field) site(id btf.TypeID) btfsite.Site { return btfsite.Of(f.spec, id) }

// number reads what __uint makes or, for a wide field, also the enum that __ulong makes.
func (f field) number(wide bool) (_ uint32, ok bool) {
	switch t := f.seen(f.id); {
	case t.Kind() == btf.KindPtr && f.spec.Type(t.Target()).Kind() == btf.KindArray:
		return f.spec.Type(t.Target()).Array().Count, true
	case t.Kind().IsEnum() && (wide && t.Vlen() == 1 || f.dialect == Cilium && t.Vlen() > 0):
		return uint32(t.Enumerator(0).Value), true
	}
	f.refuse(f.at, "the field is %s, not a pointer to an array whose length is its value", f.site(f.id)).Hint("declare it with __uint")
	return 0, false
}

// typed reads the type of the keys or of the values.
func (f field) typed(what string, id *btf.TypeID, size *uint32) {
	pointer := f.spec.Type(f.id)
	if pointer.Kind() != btf.KindPtr {
		f.refuse(f.at, "the field is %s, not a pointer to the %s's type", f.site(f.id), what).Hint("declare it with __type")
	} else if n, ok := resolve.Size(f.spec, pointer.Target()); !ok && !f.takesVoid(pointer.Target()) {
		f.refuse(f.at, "the %s is %s, which has no size", what, f.site(pointer.Target())).
			Hint("define the type in full, or give %s_size instead", what)
	} else {
		f.settle(what, size, n, *size != 0)
		*id = pointer.Target()
	}
}

// takesVoid reports whether a type is void, and the loader gives that the size 0.
func (f field) takesVoid(id btf.TypeID) bool {
	return f.dialect == Cilium && resolve.Bare(f.spec, id).ID == btf.Void
}

// sized reads the size of the keys or of the values.
func (f field) sized(what string, id btf.TypeID, size *uint32) {
	if n, ok := f.number(false); ok {
		f.settle(what, size, n, *size != 0 || id != btf.Void)
	}
}

// settle sets a size that an earlier field may have given.
func (f field) settle(what string, size *uint32, n uint32, given bool) {
	const hint = "give either %[1]s or %[1]s_size"
	switch {
	case f.dialect == Cilium && given:
		f.refuse(f.at, "the size of the %s is given twice", what).Hint(hint, what)
	case f.dialect == Libbpf && *size != 0 && *size != n:
		f.refuse(f.at, "the field gives the %s %s, but an earlier one gave it %s", what, text.Bytes(n), text.Number(*size)).Hint(hint, what)
	}
	*size = n
}

func (f field) pinning() {
	const byName = 1 // LIBBPF_PIN_BY_NAME
	if f.inner {
		f.refuse(f.at, "what a map holds cannot be pinned").Hint("pin the outer map")
	} else if n, _ := f.number(false); n > byName && f.dialect == Libbpf {
		f.refuse(f.at, "the pinning is %d, neither LIBBPF_PIN_NONE nor LIBBPF_PIN_BY_NAME", n).
			Hint("iproute2's PIN_GLOBAL_NS is LIBBPF_PIN_BY_NAME here")
	}
}

// values reads what a map of maps or of programs holds.
func (f field) values() {
	const slotSize = 4
	var held btf.Type
	if array := f.spec.Type(f.id); array.Kind() == btf.KindArray && (array.Array().Count == 0 || f.dialect == Cilium) {
		if pointer := f.seen(array.Array().Element); pointer.Kind() == btf.KindPtr {
			held = f.seen(pointer.Target())
		}
	}
	want := btf.KindStruct
	if f.of.Type == ProgArray {
		want = btf.KindFuncProto
	}
	switch d := f.of; {
	case f.inner:
		f.refuse(f.at, "what a map holds cannot hold maps or programs itself")
	case !f.last:
		f.refuse(f.at, "the field values is not the last")
	case d.Type != ProgArray && d.Type != ArrayOfMaps && d.Type != HashOfMaps:
		f.refuse(f.at, "a map of type %d holds neither maps nor programs", d.Type).Hint("did you mean value?")
	case d.ValueSize != 0 && d.ValueSize != slotSize:
		f.refuse(f.at, "the field gives the value %d bytes, but an earlier one gave it %s", slotSize, text.Number(d.ValueSize))
	case held.Kind() != want:
		f.refuse(f.at, "the field is not a flexible array of pointers to a %s", want).Hint("declare it with __array")
	case want == btf.KindStruct:
		d.Inner = f.definition(place{held.ID, true})
	}
}
