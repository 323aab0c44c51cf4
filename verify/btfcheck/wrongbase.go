package btfcheck

import (
	"bytes"
	"iter"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
)

// fitsBase reports whether split BTF was built on the base that it has been given.
//
// Nothing in the file says so. But producers never point into the middle of a string,
// and a base with other strings shifts every offset past the first difference, among
// them all the offsets into the file's own strings.
func (c *checker) fitsBase(spec *btf.Spec) bool {
	if have, want := spec.Header.Order, spec.Base.Header.Order; have != want {
		c.Report(wrongBase, rule.Span{Length: 2}, "this BTF is %s, but the base is %s", have, want)
		return false
	}
	var all, own tally
	var example, highest btf.NameOffset
	_, firstOwn := spec.Strings()
	for offset := range namesOf(spec) {
		shifted := !startsString(spec, offset)
		all.add(shifted)
		highest = max(highest, offset)
		if uint64(offset) >= firstOwn {
			own.add(shifted)
		}
		if shifted && example == 0 && len(spec.Name(offset, 1)) > 0 {
			example = offset
		}
	}
	// One stray offset among many is a fault of its own, not the sign of a wrong base.
	if all.shifted == 0 || (4*all.shifted < all.names && (own.shifted < 2 || 2*own.shifted < own.names)) {
		return c.fitsBaseByFewNames(spec, all, highest)
	}
	const message = "this BTF was built against another base: on this one, %s of its %s start inside a string or out of range"
	at, shifted, names := btf.StringSection.Fields(), text.Number(all.shifted), text.Count(all.names, "name")
	if example == 0 {
		c.Report(wrongBase, at, message, shifted, names)
	} else {
		c.Report(wrongBase, at, message+", such as %s", shifted, names, btfsite.Name(spec, example))
	}
	return false
}

// fitsBaseByFewNames weighs what else shows a wrong base, where the names mostly start
// strings: they may be too few to tell, and start others by chance.
func (c *checker) fitsBaseByFewNames(spec *btf.Spec, all tally, highest btf.NameOffset) bool {
	const fewNames = 3
	start, strings := ownStringsAt(spec, highest)
	misfits := 0
	if all.names <= fewNames {
		misfits = countMisfits(spec)
	}
	const message = "this BTF was built against another base"
	switch _, assumed := spec.Strings(); {
	case strings > 1, strings == 1 && (all.shifted > 0 || misfits > 0): // a single string may just be unused
		c.Report(wrongBase, btf.StringSection.Fields(), message+", whose strings had %s, not %s", text.Bytes(start), text.Number(assumed))
	case misfits > 1:
		c.Report(wrongBase, btf.TypeSection.Fields(), message+": on this one, %s of its ids lead to no type of the right sort", text.Number(misfits))
	default:
		return true
	}
	return false
}

// countMisfits counts the types that refer past the last type, or to one of the base
// that cannot stand there, as they do when a base of another length shifts their ids.
func countMisfits(spec *btf.Spec) (misfits int) {
	for t := range spec.Types() {
		var id btf.TypeID
		if t.Kind() == btf.KindArray {
			id = t.Array().Element
		} else if t.Kind().HasTarget() && t.Kind() != btf.KindDeclTag {
			id = t.Target()
		}
		kind := spec.Base.Type(id).Kind()
		if id >= spec.EndID() || kind == btf.KindFunc || kind == btf.KindVar || t.Kind() == btf.KindFunc && id < spec.FirstID() && kind != btf.KindFuncProto {
			misfits++
		}
	}
	return misfits
}

// ownStringsAt looks for another offset than the end of the base's strings at which the
// file's own would start if each of them is a name. It returns that, and how many strings
// there are, or 0 if there is none.
func ownStringsAt(spec *btf.Spec, highest btf.NameOffset) (start uint64, count int) {
	own, assumed := spec.Strings()
	last := uint64(bytes.LastIndexByte(own[:max(len(own)-1, 0)], 0) + 1)
	if start = uint64(highest) - last; len(own) == 0 || start == assumed || uint64(highest) <= last {
		return 0, 0
	}
	named := make([]bool, last+1)
	for offset := range namesOf(spec) {
		if i := uint64(offset) - start; i <= last {
			named[i] = true
		}
	}
	for i, isNamed := range named {
		if starts := i == 0 || own[i-1] == 0; starts != isNamed {
			return 0, 0
		} else if starts {
			count++
		}
	}
	return start, count
}

// A tally counts names, and those of them that do not start a string.
type tally struct {
	names, shifted uint64
}

func (t *tally) add(shifted bool) {
	if t.names++; shifted {
		t.shifted++
	}
}

// startsString reports whether an offset above 0 is in range and follows a NUL.
func startsString(spec *btf.Spec, offset btf.NameOffset) bool {
	return spec.HasName(offset) && len(spec.Name(offset-1, 1)) == 0
}

// namesOf yields each name offset above 0 in the spec's own records.
func namesOf(spec *btf.Spec) iter.Seq[btf.NameOffset] {
	return func(yield func(btf.NameOffset) bool) {
		more := true
		offer := func(offset btf.NameOffset) { more = more && (offset == 0 || yield(offset)) }
		for t := range spec.Types() {
			offer(t.Name())
			for i := uint32(0); i < t.Vlen() && t.Kind().Layout().PerItem != 0; i++ {
				switch kind := t.Kind(); {
				case kind.IsComposite():
					offer(t.Member(i).Name)
				case kind.IsEnum():
					offer(t.Enumerator(i).Name)
				case kind == btf.KindFuncProto:
					offer(t.Param(i).Name)
				}
			}
		}
	}
}
