package fit

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// valuePrefix names the struct in which a kernel wraps each that BPF may implement.
const valuePrefix = "bpf_struct_ops_"

// operations checks the struct_ops maps that are made: those that have a program that is
// loaded, and those that have none and are not optional.
func (j *judge) operations() {
	for _, ops := range j.Operations {
		if !j.Spend(meter.PerName.Times(4 + int64(len(ops.Programs)))) {
			return
		}
		at := j.atDeclaration(ops.Declared)
		at.programs = slices.DeleteFunc(slices.Collect(maps.Values(ops.Programs)), func(f *program.Function) bool { return !j.chosen[f] })
		if len(at.programs) > 0 || len(ops.Programs) == 0 && !ops.IsOptional {
			j.implement(ops, at)
		}
	}
}

func (j *judge) implement(ops *program.Operations, at place) {
	local := ops.Declared.Inner().Bare()
	name := string(ctype.Essential(local.Name()))
	theirs, exists := j.Find(name, btf.KindStruct)
	wrapper, isOpen := j.Find(valuePrefix+name, btf.KindStruct)
	if !exists || !isOpen {
		j.report(fault{
			rule: structOps, claim: fmt.Sprintf("BPF cannot implement %s", local), detail: "there is no struct " + valuePrefix + ctype.Word([]byte(name)),
			hint: "the kernel is too old, or was configured without it" + switchOff,
		}, at)
		return
	}
	for m := range wrapper.Members() { // which tells the right one, if several have the name
		if j.Spend(meter.PerName) && m.Type.Kind() == btf.KindStruct && string(m.Type.Name()) == name {
			theirs = m.Type
		}
	}
	for m := range local.Members() {
		if !j.Spend(2 * meter.PerName.Times(1+int64(theirs.Vlen()))) {
			return
		}
		callback := ops.Programs[uint64(m.BitOffset/8)]
		claim, detail := j.operation(m, theirs, j.chosen[callback] || isSet(ops.Data, m))
		if claim == "" {
			continue
		}
		at := at
		if j.chosen[callback] {
			at = j.atInstruction(callback.Start, callback)
		}
		j.report(fault{rule: structOps, claim: fmt.Sprintf("%s.%s %s", ctype.Word(local.Name()), ctype.Word(m.Name), claim), detail: detail}, at)
	}
}

func isSet(data []byte, m ctype.Member) bool {
	size, _ := m.Type.Sizeof()
	rest := data[min(uint64(m.BitOffset/8), uint64(len(data))):]
	return !cursor.AllZero(rest[:min(uint64(size), uint64(len(rest)))])
}

// operation says what is wrong with one member, if anything.
func (j *judge) operation(local ctype.Member, theirs ctype.Type, isSet bool) (claim, detail string) {
	guess := ctype.NewGuess(local.Name)
	for m := range theirs.Members() {
		if string(m.Name) != string(local.Name) {
			guess.Consider(m.Name)
			continue
		}
		ours, other := local.Type.Bare(), m.Type.Bare()
		size, _ := ours.Sizeof()
		otherSize, _ := other.Sizeof()
		switch isPointer := ours.Kind() == btf.KindPtr; {
		case local.BitSize != 0 || m.BitSize != 0:
			return "cannot be set", "libbpf does not take bitfields"
		case ours.Kind() != other.Kind(), !isPointer && size != otherSize, isPointer && isSet && other.Inner().Bare().Kind() != btf.KindFuncProto:
			return "has another type", fmt.Sprintf("it is %s there, and %s in the object", m.Type, local.Type)
		}
		return "", ""
	}
	switch {
	case !isSet:
		return "", ""
	case guess.Best() != nil:
		detail = "the closest is " + ctype.Word(guess.Best())
	}
	return "does not exist", detail
}
