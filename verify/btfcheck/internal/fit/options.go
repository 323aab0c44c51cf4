package fit

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/reach"
)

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
			j.bindVirtual(e, 1, 1)
		} else if j.Helpers.IsKnown {
			j.bindVirtual(e, 0, 0)
		}
	case name == "LINUX_HAS_SYSCALL_WRAPPER":
		if slices.ContainsFunc([]string{"x64", "ia32", "arm64", "s390x", "riscv"}, j.wrapsSyscalls) {
			j.bindVirtual(e, 1, 1)
		}
	case configured && j.Config == nil:
		if !e.IsWeak {
			j.note("the options in .kconfig were taken to be set where no configuration lies beside a target")
		}
	case isSet:
		j.bindOption(e, value)
	case e.IsWeak && configured:
		j.bind(e, 0)
	case e.IsWeak && strings.HasPrefix(name, "LINUX_"):
		j.bindVirtual(e, 0, 0)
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
	n, _ := fmt.Sscanf(j.Release, "%d.%d.%d", &major, &minor, &patch) // the count tells enough
	switch version := major<<16 + minor<<8 + min(patch, lastPatch); n {
	case 3:
		j.bindVirtual(e, version, version)
	case 2:
		j.bindVirtual(e, version, version+lastPatch)
	}
}

// bindVirtual binds a name for which libbpf itself finds a number, which lies between two.
func (j *judge) bindVirtual(e *program.Extern, low, high uint64) {
	if !holds(e.Declared.Inner().Bare(), low) {
		j.reportMisfit(e, strconv.FormatUint(low, 10))
		return
	}
	j.World.Bindings[e] = reach.Binding{Low: low, High: high}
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
	case err == nil && !isBool && holds(t, number):
		j.bind(e, number)
	case !strings.HasPrefix(value, `"`) || t.Kind() != btf.KindArray:
		j.reportMisfit(e, value)
	}
}

// holds reports whether a bare type is an integer that has room for a number.
func holds(t ctype.Type, number uint64) bool {
	if t.Kind() != btf.KindInt {
		return false
	}
	spare := 64 - 8*min(t.Size(), 8)
	if t.Int().Encoding&btf.Signed != 0 {
		return int64(number<<spare)>>spare == int64(number)
	}
	return number<<spare>>spare == number
}

func (j *judge) reportMisfit(e *program.Extern, value string) {
	j.report(fault{
		rule: option, claim: fmt.Sprintf("%s does not fit into %s", ctype.Word(e.Name), e.Declared), detail: "it is " + ctype.Word([]byte(value)),
	}, j.atDeclaration(e.Declared))
}
