package core

import (
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
)

// libbpf has three notions of two types being alike, from the loosest to the strictest.

// fieldsAgree reports whether a kernel's member can stand for the object's.
func fieldsAgree(local, theirs ctype.Type) bool {
	for range ctype.MaxDepth {
		local, theirs = local.Bare(), theirs.Bare()
		switch family := local.Family(); {
		case local.Kind().IsComposite():
			return theirs.Kind().IsComposite()
		case family != theirs.Family():
			return false
		case family == btf.KindEnum, family == btf.KindFwd:
			return len(local.Name()) == 0 || len(theirs.Name()) == 0 || ctype.SameEssence(local.Name(), theirs.Name())
		case family == btf.KindInt:
			return local.Int().Offset == 0 && theirs.Int().Offset == 0
		case family != btf.KindArray:
			return family == btf.KindPtr || family == btf.KindFloat
		}
		local, theirs = local.Inner(), theirs.Inner()
	}
	return false
}

// Compatible reports whether two types have the same shape. Names, sizes and members do not count.
func Compatible(m *meter.Meter, local, theirs ctype.Type) bool {
	return local.Family() == theirs.Family() && comparison{m}.compatible(local, theirs, ctype.MaxDepth)
}

type comparison struct{ *meter.Meter }

func (c comparison) compatible(local, theirs ctype.Type, depth int) bool {
	if local, theirs = local.Bare(), theirs.Bare(); depth == 0 || !c.Spend(meter.PerName) || local.Family() != theirs.Family() {
		return false
	}
	switch local.Family() {
	case btf.KindVoid, btf.KindStruct, btf.KindUnion, btf.KindEnum, btf.KindFwd:
		return true
	case btf.KindInt:
		return local.Int().Offset == 0 && theirs.Int().Offset == 0
	case btf.KindPtr, btf.KindArray:
		return c.compatible(local.Inner(), theirs.Inner(), depth-1)
	case btf.KindFuncProto:
		return samePrototype(local, theirs, func(a, b ctype.Type) bool { return c.compatible(a, b, depth-1) })
	}
	return false
}

func samePrototype(a, b ctype.Type, same func(a, b ctype.Type) bool) bool {
	if a.Vlen() != b.Vlen() {
		return false
	}
	for i := range a.Vlen() {
		if !same(a.Unit.Type(a.Param(i).Type), b.Unit.Type(b.Param(i).Type)) {
			return false
		}
	}
	return same(a.Inner(), b.Inner())
}

// matches reports whether the kernel's type has all that the object's has, by name and
// size. Behind a pointer, the name of a struct or union is enough.
func (c comparison) matches(local, theirs ctype.Type, pointedTo bool, depth int) bool {
	if local, theirs = local.Bare(), theirs.Bare(); depth == 0 || !c.sameName(local.Name(), theirs.Name()) {
		return false
	}
	if pointedTo && tagOf(local) != btf.KindVoid {
		return tagOf(local) == tagOf(theirs)
	}
	if local.Family() != theirs.Family() {
		return false
	}
	switch local.Family() {
	case btf.KindVoid:
		return true
	case btf.KindFwd:
		return tagOf(local) == tagOf(theirs)
	case btf.KindInt:
		return local.Size() == theirs.Size() && (local.Int().Encoding^theirs.Int().Encoding)&btf.Signed == 0
	case btf.KindEnum:
		return local.Size() == theirs.Size() && local.Vlen() <= theirs.Vlen() && c.hasEnumerators(local, theirs)
	case btf.KindStruct, btf.KindUnion:
		return local.Vlen() <= theirs.Vlen() && c.hasMembers(local, theirs, depth-1)
	case btf.KindPtr:
		return c.matches(local.Inner(), theirs.Inner(), true, depth-1)
	case btf.KindArray:
		return local.Array().Count == theirs.Array().Count && c.matches(local.Inner(), theirs.Inner(), pointedTo, depth-1)
	case btf.KindFuncProto:
		return samePrototype(local, theirs, func(a, b ctype.Type) bool { return c.matches(a, b, pointedTo, depth-1) })
	}
	return false
}

// tagOf returns STRUCT or UNION for one that is defined or only declared, and otherwise void.
func tagOf(t ctype.Type) btf.Kind {
	switch kind := t.Kind(); {
	case kind.IsComposite():
		return kind
	case kind != btf.KindFwd:
		return btf.KindVoid
	case t.Flag():
		return btf.KindUnion
	}
	return btf.KindStruct
}

func (c comparison) sameName(a, b []byte) bool {
	return c.Spend(meter.PerName) && ctype.SameEssence(a, b)
}

func (c comparison) hasEnumerators(local, theirs ctype.Type) bool {
	for name := range local.Enumerators() {
		if _, ok := c.enumerator(theirs, name); !ok {
			return false
		}
	}
	return true
}

func (c comparison) enumerator(enum ctype.Type, wanted []byte) (value uint64, ok bool) {
	for name, value := range enum.Enumerators() {
		if c.sameName(name, wanted) || c.Err() != nil {
			return value, c.Err() == nil
		}
	}
	return 0, false
}

func (c comparison) hasMembers(local, theirs ctype.Type, depth int) bool {
wanted:
	for want := range local.Members() {
		for have := range theirs.Members() {
			if c.sameName(want.Name, have.Name) && c.matches(want.Type, have.Type, false, depth) {
				continue wanted
			}
			if c.Err() != nil {
				break
			}
		}
		return false
	}
	return true
}
