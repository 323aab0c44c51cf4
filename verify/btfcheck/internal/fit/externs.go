package fit

import (
	"fmt"
	"math"
	"sync"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/core"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/reach"
)

func (j *judge) externs() {
	for _, e := range j.Externs {
		switch {
		case !j.Spend(8 * meter.PerName):
		case e.IsOption:
			j.option(e)
		case e.Declared.Kind() == btf.KindVar && e.Declared.Inner().Bare().IsVoid():
			j.address(e)
		default:
			j.symbol(e)
		}
	}
}

func (j *judge) bind(e *program.Extern, value uint64) {
	j.World.Bindings[e] = reach.Binding{Low: value, High: value}
}

func (j *judge) bindPresent(e *program.Extern) {
	j.World.Bindings[e] = reach.Binding{Low: 1, High: math.MaxUint64}
}

// address binds a symbol without a type, which libbpf takes from /proc/kallsyms.
func (j *judge) address(e *program.Extern) {
	_, isFunction := j.FindOwn(string(e.Name), btf.KindFunc)
	if _, isVariable := j.FindOwn(string(e.Name), btf.KindVar); isFunction || isVariable || !e.IsWeak {
		j.bindPresent(e)
		if !isFunction && !isVariable {
			j.note("externs of the type void were taken to exist: only a running kernel's /proc/kallsyms lists them")
		}
	}
}

// symbol binds a kfunc, or a variable with a type.
func (j *judge) symbol(e *program.Extern) {
	kind, noun, name, declared := e.Declared.Kind(), "variable", e.Name, e.Declared.Inner().Bare()
	if kind == btf.KindFunc {
		noun, name = "kfunc", ctype.Essential(name)
	}
	theirs, exists := j.Find(string(name), kind)
	if exists && core.Compatible(j.Meter, declared, theirs.Inner().Bare()) {
		j.bindPresent(e)
		return
	}
	describe := sync.OnceValue(func() fault {
		subject := fmt.Sprintf("the %s %s", noun, ctype.Word(e.Name))
		if exists {
			return fault{rule: symbolType, claim: subject + " has another type", detail: fmt.Sprintf("it is %s there, and %s in the object", theirs, e.Declared)}
		}
		return fault{rule: symbolMissing, claim: subject + " does not exist", detail: j.closest("", string(name), kind), hint: j.orInModule(symbolMissing)}
	})
	j.bind(e, 0)
	if !e.IsWeak || exists && kind == btf.KindVar {
		j.report(describe(), j.atDeclaration(e.Declared))
	} else if u := j.uses[string(e.Name)]; u != nil && j.Spend(meter.PerItem.Times(int64(len(u.at)))) {
		for _, pc := range u.at {
			j.poisons[pc] = describe
		}
	}
}
