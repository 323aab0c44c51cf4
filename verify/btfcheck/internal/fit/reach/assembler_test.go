package reach

import (
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// The programs of the tests are written much as the verifier's log shows them, with a semicolon
// or a new line after each statement. Each function ends with an exit. Besides:
//
//	static f:, global f:  starts a function, with the prototype of the kfunc of that name, if any
//	unless r0 == 1 { … }  jumps over the body if the condition holds
//	r1 = &name+4          loads an address: see [assembler.refer]
//	raw 0xdb 10 1 -8 0    is an opcode, a destination, a source, an offset and an immediate
//	!…                    is a fault
//	… @8                  has a relocation that comes to 8
//	older, big-endian     say what the kernel is like
//	section lsm/hook      says what the program is for
//	hook takes_two        names its hook: a kfunc, or "tracepoint" for one with a number and a pointer
//	…?                    is a load that a relocation shows to be of no trusted pointer
//	endless               leaves the function's last exit out
var shorthands = []struct {
	short *regexp.Regexp
	long  string
}{
	{regexp.MustCompile(`expect ([^;\n}]*)`), "unless $1 { fault }"},
	{regexp.MustCompile(`fault`), "!u8[r9] = 0"}, // nothing is ever known of r9
	{regexp.MustCompile(`(r\d) = small`), "$1 = any; $1 &= 7"},
	{regexp.MustCompile(`(r\d) = any`), "$1 = u64[r9]"},
	{regexp.MustCompile(`(r\d) = fp(-\d+)`), "$1 = r10; $1 += $2"},
	{regexp.MustCompile(`(r\d) = \$(\w+)`), "$1 = &$2; $1 = u32[$1]"},
	{regexp.MustCompile(`[{:]`), "$0;"},
	{regexp.MustCompile(`}`), ";};"},
}

var (
	operations = map[string]program.Opcode{
		"=": program.Move, "+=": program.Add, "-=": program.Subtract, "*=": program.Multiply, "/=": program.Divide, "%=": program.Modulo,
		"|=": program.Or, "&=": program.And, "^=": program.Xor, "<<=": program.ShiftLeft, ">>=": program.ShiftRight, "s>>=": program.ShiftRightSigned,
	}
	conditions = map[string]program.Opcode{
		"==": program.IfEqual, "!=": program.IfNotEqual, "&": program.IfAnyBit,
		"<": program.IfBelow, "<=": program.IfNotAbove, ">": program.IfAbove, ">=": program.IfNotBelow,
		"s<": program.IfLess, "s<=": program.IfNotGreater, "s>": program.IfGreater, "s>=": program.IfNotLess,
	}
	sizes  = map[string]program.Opcode{"32": 0x00, "16": 0x08, "8": 0x10, "64": 0x18}
	memory = regexp.MustCompile(`^([us])(\d+)\[(r\d+)(.*)]$`)
)

const fromRegister program.Opcode = 0x08

type assembler struct {
	*World
	t       *testing.T
	externs map[string]*program.Extern
	table   *program.Constants
	labels  map[string]program.PC
	jumps   map[program.PC]string
	blocks  []program.PC // the jumps over those that are open
	endless bool
}

func assemble(t *testing.T, source string) *World {
	t.Helper()
	a := assembler{
		World: &World{
			Object:  &program.Object{Functions: []*program.Function{{}}},
			Patches: map[program.PC]uint64{}, Bindings: map[*program.Extern]Binding{}, Faults: map[program.PC]bool{},
			Sparse: map[string]bool{"hash": true},
		},
		t: t, table: &program.Constants{Data: []byte{1, 2, 3, 4, 5, 6, 7, 8}},
		externs: map[string]*program.Extern{}, labels: map[string]program.PC{}, jumps: map[program.PC]string{},
	}
	a.declare(strings.Contains(source, "big-endian"))
	for _, s := range shorthands {
		source = s.short.ReplaceAllString(source, s.long)
	}
	for statement := range strings.FieldsFuncSeq(source, func(r rune) bool { return r == ';' || r == '\n' }) {
		statement, isFault := strings.CutPrefix(strings.TrimSpace(statement), "!")
		statement, patch, isPatched := strings.Cut(statement, "@")
		if isFault {
			a.Faults[a.here()] = true
		}
		if isPatched {
			a.Patches[a.here()] = uint64(a.number(patch))
		}
		statement, isUntrusted := strings.CutSuffix(statement, "?")
		if words := strings.Fields(statement); len(words) > 0 {
			a.statement(words)
		}
		if isUntrusted {
			a.Code[a.here()-1].IsUntrusted = true
		}
	}
	a.endFunction()
	a.link()
	return a.World
}

// declare adds the kfuncs, and the externs whose values are known.
func (a *assembler) declare(bigEndian bool) {
	b := btfbuild.New()
	if bigEndian {
		b.Order = parse.BigEndian
	}
	long := b.Int("long", 8, 0)
	toVoid, toChar, toShort, toLong := b.Ptr(btf.Void), b.Ptr(b.Int("char", 1, 0)), b.Ptr(b.Int("short", 2, 0)), b.Ptr(long)
	declared := map[string]btf.TypeID{"variable": b.Var("variable", b.Struct("pair", 16, b.Member("p", toLong, 0)), btf.Extern)}
	for name, types := range map[string][]btf.TypeID{
		"bpf_throw": {long}, "bpf_lsm_audit_rule_known": {long},
		"takes_number": {long}, "takes_long": {b.Typedef("pointer", toLong)}, "takes_char": {toChar},
		"takes_bytes": {toVoid, long}, "takes_chars": {toChar, long}, "takes_short": {toShort, long}, "takes_two": {toChar, toLong},
		"takes_five": {long, long, long, long, toLong}, "takes_six": {long, long, long, long, toChar, long},
	} {
		var params []btf.Param
		for _, t := range types {
			params = append(params, b.Param("", t))
		}
		declared[name] = b.Func(name, b.Proto(long, params...), btf.Extern)
	}
	for _, name := range []string{"gives_next", "bpf_iter_gives", "bpf_iter_task_next___new"} {
		declared[name] = b.Func(name, b.Proto(b.Const(toLong)), btf.Extern)
	}
	declared["tracepoint"] = b.Typedef("tracepoint", b.Ptr(b.Proto(btf.Void, b.Param("", toVoid), b.Param("", long), b.Param("", toLong))))
	spec, err := btf.Parse(b.Encode(), nil, parse.Limits{})
	require.NoError(a.t, err)
	a.Types = program.TypesOf(spec)
	for name, id := range declared {
		a.externs[name] = &program.Extern{Name: []byte(name), Declared: a.Types.Type(id)}
	}
	for _, name := range []string{"a", "b", "c", "d", "hz", "symbol", "weak"} {
		a.externs[name] = &program.Extern{Name: []byte(name), IsOption: name != "symbol" && name != "weak"}
	}
	a.Bindings[a.externs["hz"]], a.Bindings[a.externs["symbol"]] = Binding{250, 250}, Binding{1, math.MaxUint64}
}

func (a *assembler) here() program.PC { return program.PC(len(a.Code)) }

func (a *assembler) emit(in ...program.Instruction) { a.Code = append(a.Code, in...) }

func (a *assembler) number(word string) int64 {
	if word == "" {
		return 0
	}
	n, err := strconv.ParseInt(word, 0, 64)
	require.NoError(a.t, err)
	return n
}

func (a *assembler) register(word string) uint8 { return uint8(a.number(word[1:])) }

func (a *assembler) endFunction() {
	if !a.endless {
		a.emit(program.Instruction{Op: program.Jump | program.Exit})
	}
	a.Functions[len(a.Functions)-1].End, a.endless = a.here(), false
}

func (a *assembler) statement(words []string) {
	switch last := words[len(words)-1]; words[0] {
	case "big-endian":
	case "older":
		a.IsOlder, a.IgnoresCPUs, a.IgnoresKeys = true, true, true
	case "hook":
		a.Hook = a.externs[last].Declared
	case "section":
		a.Functions[0].Section = []byte(last)
	case "endless":
		a.endless = true
	case "static", "global":
		a.endFunction()
		f := &program.Function{Name: []byte(strings.TrimSuffix(last, ":")), Start: a.here(), IsGlobal: words[0] == "global"}
		if like := a.externs[string(f.Name)]; like != nil {
			f.Prototype = like.Declared.Inner()
		}
		a.Functions = append(a.Functions, f)
	case "exit":
		a.emit(program.Instruction{Op: program.Jump | program.Exit})
	case "call":
		if helper, err := strconv.Atoi(last); err == nil {
			a.emit(program.Instruction{Op: program.Jump | program.Call, Immediate: int32(helper)})
		} else {
			a.emit(program.Instruction{Op: program.Jump | program.Call, Source: 1, Refers: &program.Reference{Name: []byte(last)}})
		}
	case "goto":
		a.jumps[a.here()] = last
		a.emit(program.Instruction{Op: program.Jump | program.Always})
	case "if":
		a.jumps[a.here()] = last
		a.emit(a.binary(conditions, program.Jump, program.Jump32, words[1:]))
	case "unless":
		a.blocks = append(a.blocks, a.here())
		a.emit(a.binary(conditions, program.Jump, program.Jump32, words[1:]))
	case "}":
		from := a.blocks[len(a.blocks)-1]
		a.Code[from].Offset, a.blocks = int16(a.here()-from-1), a.blocks[:len(a.blocks)-1]
	case "raw":
		n := func(i int) int64 { return a.number(words[i]) }
		a.emit(program.Instruction{Op: program.Opcode(n(1)), Destination: uint8(n(2)), Source: uint8(n(3)), Offset: int16(n(4)), Immediate: int32(n(5))})
	default:
		if label, ok := strings.CutSuffix(last, ":"); ok {
			a.labels[label] = a.here()
		} else {
			a.assignment(words)
		}
	}
}

func (a *assembler) assignment(words []string) {
	switch to, from := memory.FindStringSubmatch(words[0]), memory.FindStringSubmatch(words[2]); {
	case to != nil:
		in := program.Instruction{Op: program.Memory | sizes[to[2]], Destination: a.register(to[3]), Offset: int16(a.number(to[4]))}
		if words[2][0] == 'r' {
			in.Op, in.Source = in.Op|program.Store, a.register(words[2])
		} else {
			in.Op, in.Immediate = in.Op|program.StoreImmediate, int32(a.number(words[2]))
		}
		a.emit(in)
	case from != nil:
		op := program.Load | sizes[from[2]] | map[string]program.Opcode{"u": program.Memory, "s": program.SignedMemory}[from[1]]
		a.emit(program.Instruction{Op: op, Destination: a.register(words[0]), Source: a.register(from[3]), Offset: int16(a.number(from[4]))})
	case words[2][0] == '&':
		name, offset, _ := strings.Cut(words[2][1:], "+")
		to := &program.Reference{Name: []byte(name), Offset: uint64(a.number(offset))}
		a.emit(program.Instruction{Op: program.WideLoad, Destination: a.register(words[0]), Refers: to}, program.Instruction{})
	case words[2] == "wide":
		n := a.number(words[3])
		a.emit(program.Instruction{Op: program.WideLoad, Destination: a.register(words[0]), Immediate: int32(n)}, program.Instruction{Immediate: int32(n >> 32)})
	case len(words) == 4: // r0 = (s8) r1
		in := a.binary(operations, program.Compute, program.Compute32, []string{words[0], "=", words[3]})
		in.Offset = int16(a.number(strings.Trim(words[2], "(s)")))
		a.emit(in)
	default:
		a.emit(a.binary(operations, program.Compute, program.Compute32, words))
	}
}

// binary reads a register, an operator and an operand.
func (a *assembler) binary(operators map[string]program.Opcode, class, narrowClass program.Opcode, words []string) program.Instruction {
	op, ok := operators[words[1]]
	require.True(a.t, ok, words)
	if words[0][0] == 'w' {
		class = narrowClass
	}
	if words[2][0] == words[0][0] {
		return program.Instruction{Op: class | op | fromRegister, Destination: a.register(words[0]), Source: a.register(words[2])}
	}
	return program.Instruction{Op: class | op, Destination: a.register(words[0]), Immediate: int32(a.number(words[2]))}
}

func (a *assembler) link() {
	for from, label := range a.jumps {
		to, ok := a.labels[label]
		require.True(a.t, ok, label)
		a.Code[from].Offset = int16(to - from - 1)
	}
	for _, f := range a.Functions {
		for pc := f.Start; pc < f.End; pc++ {
			if to, ok := f.JumpFrom(pc, &a.Code[pc]); ok {
				a.Code[to].IsJumpedTo = true
			}
			if r := a.Code[pc].Refers; r != nil {
				a.refer(pc, r)
			}
		}
	}
}

// refer resolves a name: a function, "table" for constants, an extern of [assembler.declare], or else a map.
func (a *assembler) refer(pc program.PC, r *program.Reference) {
	r.From = pc
	if i := slices.IndexFunc(a.Functions, func(f *program.Function) bool { return slices.Equal(f.Name, r.Name) }); i >= 0 {
		r.Function = a.Functions[i]
	} else if string(r.Name) == "table" {
		r.Constant = a.table
	} else {
		r.Extern = a.externs[string(r.Name)]
	}
}

func faultsOf(w *World) []program.PC { return slices.Sorted(maps.Keys(w.Faults)) }
