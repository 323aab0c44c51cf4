package fit

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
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

// option binds an extern of .kconfig, if its value is known.
func (j *judge) option(e *program.Extern) {
	const cookieHelper program.Helper = 174 // bpf_get_attach_cookie
	name := string(e.Name)
	value, isSet := j.Config[name]
	switch configured := strings.HasPrefix(name, "CONFIG_"); {
	case name == "LINUX_KERNEL_VERSION":
		j.bindVersion(e)
	case name == "LINUX_HAS_BPF_COOKIE":
		if j.Helpers.HasValue(uint64(cookieHelper)) {
			j.bind(e, 1)
		} else if j.Helpers.IsKnown {
			j.bind(e, 0)
		}
	case name == "LINUX_HAS_SYSCALL_WRAPPER":
		if slices.ContainsFunc([]string{"x64", "ia32", "arm64", "s390x", "riscv"}, j.wrapsSyscalls) {
			j.bind(e, 1)
		}
	case configured && j.Config == nil:
		if !e.IsWeak {
			j.note("the options in .kconfig were taken to be set where no configuration lies beside a target")
		}
	case isSet:
		j.bindOption(e, value)
	case e.IsWeak && (configured || strings.HasPrefix(name, "LINUX_")):
		j.bind(e, 0)
	default:
		j.bind(e, 0)
		j.report(fault{rule: option, claim: ctype.Word(e.Name) + " is not set"}, j.atDeclaration(e.Declared))
	}
}

func (j *judge) wrapsSyscalls(architecture string) bool {
	_, ok := j.FindOwn("__"+architecture+"_sys_bpf", btf.KindFunc)
	return ok
}

// bindVersion follows the macro KERNEL_VERSION.
func (j *judge) bindVersion(e *program.Extern) {
	const lastPatch = 255
	var major, minor, patch uint64
	switch n, _ := fmt.Sscanf(j.Release, "%d.%d.%d", &major, &minor, &patch); n { // the count tells enough
	case 3:
		j.bind(e, major<<16+minor<<8+min(patch, lastPatch))
	case 2:
		j.World.Bindings[e] = reach.Binding{Low: major<<16 + minor<<8, High: major<<16 + minor<<8 + lastPatch}
	}
}

// bindOption converts a value as libbpf does. A string stays unknown.
func (j *judge) bindOption(e *program.Extern, value string) {
	t := e.Declared.Inner().Bare()
	isInt := t.Kind() == btf.KindInt
	isBool, isChar := isInt && t.Int().Encoding&btf.Bool != 0, isInt && t.Size() == 1
	number, err := strconv.ParseUint(strings.TrimPrefix(value, "-"), 0, 64)
	if strings.HasPrefix(value, "-") {
		number = -number
	}
	switch state := slices.Index([]string{"n", "y", "m"}, value); {
	case state >= 0 && t.Kind().IsEnum(), isBool && (state == 0 || state == 1):
		j.bind(e, uint64(state))
	case state >= 0 && isChar && !isBool:
		j.bind(e, uint64(value[0]))
	case err == nil && isInt && (!isBool || number <= 1):
		j.bind(e, number)
	case !strings.HasPrefix(value, `"`) || t.Kind() != btf.KindArray:
		j.report(fault{
			rule: option, claim: fmt.Sprintf("%s does not fit into %s", ctype.Word(e.Name), e.Declared), detail: "it is " + ctype.Word([]byte(value)),
		}, j.atDeclaration(e.Declared))
	}
}
