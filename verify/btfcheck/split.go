package btfcheck

import (
	"bytes"
	"iter"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/nameindex"
)

var splitRules = []*rule.Rule{needsBase, wrongBase, refusedBase}

var (
	needsBase = &rule.Rule{
		ID: "input.needs-base", Severity: rule.Error, Fatal: true, Source: "libbpf, src/btf.c, btf__new_split",
		Summary: "Split BTF, such as a module's, is given the base that it continues.",
		Why:     "Its ids and names mean nothing without the base, so it cannot be checked.",
		Hint:    "give the kernel that it was built for with --base: its vmlinux, vmlinuz or raw BTF",
	}
	wrongBase = &rule.Rule{
		ID: "btf.wrong-base", Severity: rule.Error, Fatal: true, Source: kernelSource + ", btf_parse_module",
		Summary: "Split BTF is read on the very base that it was built against.",
		Why:     "On any other, even of the next point release, all names and ids shift, and Linux fails to validate the module's BTF.",
		Hint:    "rebuild the module against this kernel, or give the right one with --base",
	}
)

// A Base is BTF that is ready for split BTF to be checked against it. It is safe
// for concurrent use, so all modules of a kernel can share one.
type Base struct {
	table *table
	names func() nameindex.Index // by id, for relocation, which few modules need
	// verdicts holds what kernels say of the base as their own BTF.
	verdicts kernel.Memo[*rule.Finding]
}

// NewBase prepares a spec that was parsed without an error. It does not check it.
func NewBase(spec *btf.Spec) *Base {
	var below *Base
	if spec.Base != nil {
		below = NewBase(spec.Base)
	}
	table := newTable(spec, below, 0)
	table.examinePrototypes()
	return &Base{
		table: table,
		names: sync.OnceValue(func() nameindex.Index { return indexCandidates(spec) }),
	}
}

// Spec returns the base's spec, or nil for a nil base.
func (b *Base) Spec() *btf.Spec {
	if b == nil {
		return nil
	}
	return b.table.spec
}

// findBase returns the base, or else the finding that says why there is none.
func findBase(opts Options) (base *Base, missing []rule.Finding) {
	var err error
	if opts.Base != nil {
		base, err = opts.Base()
	}
	switch {
	case err != nil:
		return nil, unusableBase(err)
	case base == nil:
		return nil, findings.OfRefusal(findings.Refuse(needsBase, rule.Span{}, "this is split BTF, which cannot be checked without its base"))
	}
	return base, nil
}

func unusableBase(err error) []rule.Finding {
	return findings.OfRefusal(findings.Refuse(needsBase, rule.Span{}, "this is split BTF, and its base cannot be used: %s", text.Escape(err.Error())))
}

// withoutBase judges split BTF that has no base: damage that no base could mend
// makes it invalid, and otherwise it stays unchecked.
func (s source) withoutBase(opts Options, missing []rule.Finding) []rule.Finding {
	_, err := btf.Parse(s.data, nil, opts.Limits)
	// The base's layout section may describe a kind.
	if found := findings.OfRefusal(err); len(found) > 0 && found[0].Rule != "btf.unknown-kind" {
		return findings.Quote(0, s.data, found)
	}
	return missing
}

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
		start, count := ownStringsAt(spec, highest)
		if count == 0 || count == 1 && all.shifted == 0 { // a single string may just be unused
			return true
		}
		c.Report(wrongBase, btf.StringSection.Fields(), "this BTF was built against another base, whose strings had %s, not %s",
			text.Bytes(start), text.Number(firstOwn))
		return false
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

// ownStringsAt looks for another offset than the end of the base's strings at which the
// file's own would start if each of them is a name. It returns that, and how many strings
// there are, or 0 if there is none. This tells a wrong base by few strings, and by those
// that a shift happens to move to the start of another.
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
