//nolint:dupword // an example lists a verdict for each of its faults
package reach

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

func TestResultsThatSomeKernelsBound(t *testing.T) {
	check(t, []example{
		{"a CPU", "call 8; expect r0 < 4096; expect r0 == 0; expect r0 != 0; fault", "undecided undecided yes yes"},
		{"an older CPU", "older; call 8; expect r0 < 4096", "yes"},
		{"a CPU and a setting", "call 8; r1 = $a; expect r0 != r1", "depends(a)"},
		{"a setting alone", "call 8; r1 = $a; expect r1 == 0; r1 = 0; goto on; on: expect r1 == 0", "depends(a) no"},
		{"the verdict so far", "call 186; expect r0 s<= 0; expect r0 s< 0; expect r0 s>= 0", "undecided yes yes"},
		{"an older verdict", "older; call 186; expect r0 s<= 0", "yes"},
	})
}

func TestPointersThatMayNeverBeNull(t *testing.T) {
	const (
		hook     = "section lsm/hook;"
		lookUp   = "; r2 = fp-8; call 1; expect r0 != 0"
		checked  = "r0 = any; unless r0 != 0 { exit };"
		pointers = "static f: expect r1 != 0; expect r2 != 0; expect r3 != 0; expect r4 != 0"
	)
	check(t, []example{
		{"a context", hook + "expect r1 != 0", "yes"},
		{"an argument", hook + "r0 = u64[r1]; expect r0 != 0; expect r0 == 0; expect r0 != 0", "undecided yes undecided"},
		{"a later argument", hook + "r1 += 8; r0 = u64[r1]; expect r0 != 0; expect r1 != 0", "undecided yes"},
		{"a context that is spilled", hook + "u64[r10-8] = r1; r2 = u64[r10-8]; r0 = u64[r2]; expect r0 != 0", "undecided"},
		{"a context or a map", hook + "unless r2 == 0 { r1 = &map }; r0 = u64[r1]; r2 = 0; expect r0 != 0", "yes"},
		{"a context that is compared", hook + "unless r1 != 0 { exit }; r0 = u64[r1]; expect r0 != 0", "undecided"},
		{"half of an argument", hook + "r0 = u32[r1]; expect r0 != 0", "yes"},
		{"a member", hook + "r1 = u64[r1]; r0 = u64[r1]; expect r0 != 0; r0 = u64[r1]?; expect r0 != 0", "undecided yes"},
		{"an argument that is a number", hook + "r0 = u64[r1]; unless r0 <= 5 { exit }; r0 -= 1; expect r0 != 0", "yes"},
		{"a probe's argument", "section kprobe/f; r0 = u64[r1]; expect r0 != 0", "yes"},

		{"the current task", "call 158; expect r0 != 0; r0 = u64[r0]; expect r0 != 0", "undecided undecided"},
		{"storage", "call 81; expect r0 != 0; r0 = u64[r0]; expect r0 != 0", "undecided yes"},
		{"of this CPU", "call 154; expect r0 != 0; call 153; expect r0 != 0", "undecided yes"},
		{"from a kfunc", "call gives_next; expect r0 != 0; call bpf_iter_gives; expect r0 != 0", "undecided undecided"},
		{"from an iterator", "call bpf_iter_task_next___new; expect r0 != 0", "yes"},
		{"a kfunc's number", "call takes_long; expect r0 != 0", "yes"},

		{"in an array", "u32[r10-8] = 1; r1 = &map" + lookUp, "undecided"},
		{"in an older array", "older; u32[r10-8] = 1; r1 = &map" + lookUp, "yes"},
		{"in a hash", "u32[r10-8] = 1; r1 = &hash" + lookUp, "yes"},
		{"at any key", "r1 = &map" + lookUp, "yes"},
		{"at half a key", "u16[r10-8] = 1; r1 = &map" + lookUp, "yes"},
		{"at a setting", "r1 = $a; u32[r10-8] = r1; r1 = &map" + lookUp, "undecided"},
		{"at a key off the stack", "r1 = &map; r2 = &table; call 1; expect r0 != 0", "yes"},
		{"no lookup", "u32[r10-8] = 1; r1 = &map; r2 = fp-8; call 3; expect r0 != 0", "yes"},

		{"with an offset", checked + "r0 += 8; expect r0 != 0", "undecided"},
		{"less an offset", checked + "r0 -= 8; expect r0 != 0", "undecided"},
		{"added to an offset", checked + "r1 = 8; r1 += r0; expect r1 != 0", "undecided"},
		{"taken from a number", checked + "r1 = 8; r1 -= r0; expect r1 != 0", "yes"},
		{"in 32 bits", checked + "w0 += 8; expect r0 != 0", "yes"},
		{"with bits flipped", checked + "r0 ^= 8; expect r0 != 0", "yes"},
		{"as an index", checked + "r1 = fp-8; r1 += r0; r0 += r10; u64[r10-8] = 7; u8[r1] = 0; r2 = u64[r10-8]; expect r2 == 7", "undecided"},

		{"of a global function", "call takes_five; global takes_five: expect r1 != 0; expect r5 != 0", "yes undecided"},
		{"of one with too many", "older; global takes_six: expect r5 != 0; expect r6 != 0", "undecided yes"},
		{"of a timer's callback", "r2 = &f; call 170;" + pointers, "undecided undecided undecided yes"},
		{"of a map's callback", "r2 = &f; call 164;" + pointers, "undecided undecided undecided yes"},
		{"of a loop's callback", "r2 = &f; call 181;" + pointers, "yes yes yes yes"},
	})
}

func TestArgumentsOfHooks(t *testing.T) {
	const (
		tracepoint = "section tp_btf/t; hook tracepoint;"
		lsm        = "section lsm/h; hook takes_bytes;"
	)
	check(t, []example{
		{"a tracepoint's number", tracepoint + "r0 = u64[r1]; expect r0 != 0; expect r0 s<= 0", "yes yes"},
		{"its pointer", tracepoint + "r0 = u64[r1+8]; expect r0 != 0; r0 = u64[r0]; expect r0 != 0", "undecided undecided"},
		{"past its last", tracepoint + "r0 = u64[r1+24]; expect r0 != 0", "yes"},
		{"a hook's pointer", lsm + "r0 = u64[r1]; expect r0 != 0; r0 = u32[r1]; expect r0 != 0", "undecided yes"},
		{"its number", lsm + "r0 = u64[r1+8]; expect r0 != 0; expect r0 s<= 0", "yes yes"},
		{"the verdict", lsm + "r0 = u64[r1+16]; expect r0 s<= 0; expect r0 == 0; expect r0 != 0", "undecided yes yes"},
		{"as a word", lsm + "r0 = u32[r1+16]; expect w0 s<= 0; expect r0 s<= 0; r0 = s32[r1+16]; expect r0 s<= 0", "undecided yes undecided"},
		{"an older verdict", "older;" + lsm + "r0 = u64[r1+16]; expect r0 s<= 0", "yes"},
		{"yes or no", "section lsm/h; hook bpf_lsm_audit_rule_known; r0 = u64[r1+8]; expect r0 <= 1; expect r0 == 0; expect r0 == 1", "undecided yes yes"},
		{"outside them", lsm + "r0 = u64[r1+24]; expect r0 s<= 0; r0 = u64[r1-8]; expect r0 != 0", "yes yes"},
		{"a hook that is no function", "section lsm/h; hook variable; r0 = u64[r1]; expect r0 != 0", "yes"},
	})
}

func TestANumberIsComparedWithItself(t *testing.T) {
	check(t, []example{
		{"for equality", "r0 = any; expect r0 == r0; expect r0 < r0", "undecided yes"},
		{"for bits", "r0 = any; unless r0 & r0 { exit }; fault", "yes"},
	})
}

func TestCopiesWithAConstantAdded(t *testing.T) {
	const (
		copied  = "r0 = any; r1 = r0;"
		word    = "r0 = u32[r9]; r1 = r0;"
		bounded = "; unless r0 <= 10 { exit };"
	)
	check(t, []example{
		{"the copy is bounded", copied + "r1 += 5" + bounded + "expect r1 <= 15; expect r1 < 15; expect r1 > 5", "undecided yes yes"},
		{"the original is bounded", copied + "r0 += 5" + bounded + "expect r1 s<= 5; expect r1 s< 5; expect r1 s>= 0", "undecided yes yes"},
		{"both have one", copied + "r0 += 2; r1 += 5" + bounded + "expect r1 <= 13; expect r1 < 13", "undecided yes"},
		{"a difference", copied + "r1 -= 5" + bounded + "expect r1 s<= 5; expect r1 s< 5", "undecided yes"},
		{"a constant in a register", copied + "r2 = -5; r1 += r2" + bounded + "expect r1 s<= 5", "undecided"},
		{"one value is left", copied + "r1 += 5; unless r0 == 1 { exit }; expect r1 == 6; expect r1 != 6", "undecided yes"},
		{"an older kernel", "older;" + copied + "r1 += 5" + bounded + "expect r1 <= 15", "yes"},
		{"two constants", copied + "r1 += 2; r1 += 3" + bounded + "expect r1 <= 15", "yes"},
		{"no constant", copied + "r2 = small; r1 += r2" + bounded + "expect r1 <= 17", "yes"},
		{"a wide constant", copied + "r2 = wide 0x100000000; r1 += r2" + bounded + "expect w1 <= 10", "yes"},
		{"a copy of the sum", copied + "r1 += 5; r2 = r1; r2 += 1; unless r1 <= 10 { exit }; expect r2 <= 11; expect r0 s<= 5", "undecided yes"},
		{"a sum of no copy", "r0 = any; r0 += 5; r1 = r0; r1 += 1" + bounded + "expect r1 <= 11", "undecided"},

		{"a word", word + "w1 += -5" + bounded + "expect w1 s<= 5; expect r1 s>= 0; expect w1 s>= 0; expect r1 s< 6", "undecided no yes yes"},
		{"a word bounds its original", word + "w0 += 5" + bounded + "expect w1 s<= 5; expect r1 s< 6", "undecided yes"},
		{"half of a number", copied + "w1 += 5" + bounded + "expect r1 <= 15", "yes"},
	})
}

func TestOnlyWhatMayDifferIsSearchedTwice(t *testing.T) {
	for source, want := range map[string]bool{"call 7; r0 += 1; r0 /= r1": false, "r0 = 1; r1 = r0; r1 += 1": false, "call 8": true} {
		require.Equal(t, want, search(assemble(t, source), 1).matters, source)
	}
}

func TestOneValueLeavesNoDoubtAndNoLink(t *testing.T) {
	v := value{number: anything(8), link: 1, added: 2, addedSize: 8}
	v.learn(value{number: exactly(5), doubt: firstSetting, link: 1})
	require.Equal(t, constant(7), v)
}

func TestAPointerThatIsFollowedIsMovedAsAlways(t *testing.T) {
	index, pointer := value{number: anything(1), link: 1}, value{number: notNull().number, region: stack}
	for _, operands := range [][2]value{{index, onStack(0, -8)}, {pointer, constant(1)}} {
		_, ok := new(World).moved(program.Add, operands[0], operands[1], 8)
		require.False(t, ok)
	}
}

func TestWhatMayPointToTheStackIsLoadedInDoubt(t *testing.T) {
	w := assemble(t, "r0 = u64[r1]")
	s := entering(w.Functions[0])
	s.top().registers[1] = trusted().join(onStack(0, -8))
	search(w, 1).execute(s, w.Code[0])
	require.Equal(t, blurred(somewhere), s.top().registers[0])
}

func TestNoParameterIsReadPastTheLastType(t *testing.T) {
	b := btfbuild.New()
	b.AddName("abc\x01\x00\x00") // the strings come next, and would read as a parameter of type 1
	b.Ptr(btf.Void)
	prototype := b.Proto(btf.Void)
	spec, err := btf.Parse(b.Encode(), nil, parse.Limits{})
	require.NoError(t, err)
	require.False(t, isPointerParameter(program.TypesOf(spec).Type(prototype), 0))
}

func TestTrustOutlivesJoining(t *testing.T) {
	require.True(t, trusted().join(notNull()).isTrusted)
	require.True(t, notNull().join(trusted()).isTrusted)
}
