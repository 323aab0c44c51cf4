//nolint:dupword // an example lists a verdict for each of its faults
package reach

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// An example is a program with an answer for each of its faults: no, yes, undecided, or depends(a,b).
type example struct{ name, source, answers string }

func modestMeter() *meter.Meter { return &meter.Meter{Limits: parse.Limits{Work: 1000}} }

func answersOf(w *World, verdicts map[program.PC]Verdict) (answers []string) {
	for _, pc := range faultsOf(w) {
		var names []string
		for _, s := range verdicts[pc].Settings {
			names = append(names, string(s.Extern.Name))
		}
		answer := "no"
		if v, ok := verdicts[pc]; ok {
			answer = [...]string{Undecided: "undecided", Depends: "depends(" + strings.Join(names, ",") + ")", Reached: "yes"}[v.Answer]
		}
		answers = append(answers, answer)
	}
	return answers
}

// A round is one search, without skimming.
type round struct {
	*explorer
	whole   bool
	answers []string
	open    []program.PC
}

func search(w *World, paths int) round { return searchWith(w, paths, insight{}) }

func searchWith(w *World, paths int, i insight) round {
	m, verdicts := modestMeter(), map[program.PC]Verdict{}
	for pc := range w.Faults {
		verdicts[pc] = Verdict{}
	}
	e := newExplorer(w, paths, &i, &share{m, m.Share()})
	whole := e.run(w.Functions)
	open := e.judge(faultsOf(w), whole, verdicts)
	return round{e, whole, answersOf(w, verdicts), open}
}

// requireAgreement holds rounds against the final answers: merging may blur one, but not turn it.
func requireAgreement(t *testing.T, w *World, answers []string) {
	t.Helper()
	for _, paths := range []int{0, 16} {
		least, best := search(w, paths), searchWith(w, paths, insight{isBest: true})
		for i, answer := range least.answers {
			r := least
			if answer == "yes" {
				r, answer = best, strings.Replace(best.answers[i], "no", "undecided", 1)
			}
			if answer == "yes" || answer == "no" || r.whole && !r.hasMerged && !least.hasMerged {
				require.Equal(t, answers[i], answer, "fault %d with %d paths kept apart", i, paths)
			}
		}
	}
}

func check(t *testing.T, examples []example) {
	t.Helper()
	for _, e := range examples {
		t.Run(e.name, func(t *testing.T) {
			w, want := assemble(t, e.source), strings.Fields(e.answers)
			require.Equal(t, want, answersOf(w, Explore(w, w.Functions, modestMeter())))
			requireAgreement(t, w, want)
		})
	}
}

func TestArithmetic(t *testing.T) {
	check(t, []example{
		{"constants", "r0 = 3; r1 = 4; r0 *= r1; r0 -= 2; expect r0 == 10; expect r0 == 11", "no yes"},
		{"32 bits", "r0 = -1; w0 += 3; expect r0 == 2; w0 = -1; expect r0 == -1", "no yes"},
		{"wide constant", "r0 = wide 0x500000003; expect w0 == 3; r0 = wide 0x5ffffffff; r0 >>= 32; expect r0 == 5", "no no"},
		{"sign of a byte", "r1 = 0x8080; r0 = (s8) r1; expect r0 == -0x80", "no"},
		{"sign of two bytes", "r1 = 0x8080; r0 = (s16) r1; expect r0 == -0x7f80", "no"},
		{"sign of a word", "w1 = -2; r0 = (s32) r1; expect r0 == -2", "no"},
		{"sign within a word", "r1 = 0x80; w0 = (s8) w1; expect w0 == -0x80; r0 >>= 32; expect r0 == 0", "no no"},
		{"cast from an arena", "r1 = 0; raw 0xbf 0 1 1 1; expect r0 == 0", "yes"},
		{"swap of 64 bits in the class of 32", "older; r0 = any; raw 0xdc 0 0 0 64; r0 >>= 32; expect r0 == 0", "yes"},
		{"shift by an unknown number", "r0 = 1; r1 = small; r0 <<= r1; expect r0 <= 128", "yes"},

		{"shift of a bounded word", "r0 = any; unless w0 <= 5 { exit }; w0 <<= 2; expect r0 <= 20; expect r0 < 20", "no yes"},
		{"product of a bounded word", "r0 = any; unless w0 <= 5 { exit }; w1 = 3; w1 *= w0; expect r1 <= 15; expect r1 < 15", "no yes"},

		{"product", "r0 = 2; r1 = small; r0 *= r1; expect r0 <= 14", "no"},
		{"bits set", "r0 = 2; r1 = small; r0 |= r1; expect r0 <= 7", "no"},
		{"bits flipped", "r0 = 2; r1 = small; r0 ^= r1; expect r0 <= 7; expect r0 == 2", "no yes"},
		{"older product", "older; r0 = 2; r1 = small; r0 *= r1; expect r0 <= 14", "yes"},
		{"older bits set", "older; r0 = 2; r1 = small; r0 |= r1; expect r0 <= 7", "yes"},
		{"older bits flipped", "older; r0 = 2; r1 = small; r0 ^= r1; expect r0 <= 7", "yes"},
		{"older sum", "older; r0 = 2; r1 = small; r0 += r1; expect r0 <= 9", "no"},
		{"older product with a constant", "older; r0 = small; r0 *= 2; expect r0 <= 14", "no"},
		{"older bits of a setting", "older; r0 = 2; r1 = $a; r0 |= r1; expect r0 == 2", "depends(a)"},

		{"quotient of constants", "r0 = 6; r0 /= 2; expect r0 == 3", "undecided"},
		{"quotient of a small number", "r0 = small; r0 /= 2; expect r0 <= 3", "undecided"},
		{"negative of a small number", "r0 = small; raw 0x87 0 0 0 0; expect r0 s<= 0", "undecided"},
		{"quotient of a setting", "r0 = $a; r0 /= 2; expect r0 == 0", "depends(a)"},
		{"quotient by any number", "r0 = 6; r1 = any; r0 /= r1; expect r0 <= 6", "yes"},
		{"remainder of any number", "r0 = any; r0 %= 100; expect r0 != 0", "yes"},
		{"remainder by a setting", "r0 = any; r1 = $a; r0 %= r1; expect r0 != 0", "yes"},

		{"any number less a setting", "r0 = any; r1 = $a; r0 -= r1; expect r0 == 0", "yes"},
		{"a setting less any number", "r0 = $a; r1 = any; r0 -= r1; expect r0 == 0", "yes"},
		{"a small number plus a setting", "r0 = small; r1 = $a; r0 += r1; expect r0 <= 7", "depends(a)"},
		{"any number masked by a setting", "r0 = any; r1 = $a; r0 &= r1; expect r0 == 0", "depends(a)"},
		{"a setting that is masked out", "r0 = $a; r0 &= 0; r1 = small; r0 += r1; expect r0 == 0", "yes"},
	})
}

func TestWhatTheNewestKernelsKnowOfWildNumbers(t *testing.T) {
	const (
		octet   = "r0 = u8[r9];"
		swapped = "; r1 = r0; r1 &= 255; expect r1 == 0; expect r0 <= 255" // "undecided yes" if the byte has moved, "yes undecided" if not
	)
	check(t, []example{
		{"remainder", "r0 = any; r0 %= 100; expect r0 <= 99; expect r0 < 99", "undecided yes"},
		{"older remainder", "older; r0 = any; r0 %= 100; expect r0 <= 99", "yes"},
		{"remainder of less", octet + "r0 += 256; r0 %= 512; expect r0 >= 256", "undecided"},
		{"remainder of as much", octet + "r0 += 256; r0 %= 511; expect r0 != 0", "yes"},
		{"remainder of a word", "r0 = any; w0 %= -2; r0 += 2; r0 >>= 32; expect r0 == 0", "undecided"},
		{"quotient", octet + "r0 += 256; r0 /= 10; expect r0 >= 25; expect r0 > 25; expect r0 <= 51; expect r0 < 51", "undecided yes undecided yes"},
		{"quotient of a word", "r0 = any; w0 /= 0x40000000; expect r0 <= 3; expect r0 < 3", "undecided yes"},
		{"signed quotient", octet + "raw 0x37 0 0 1 10; expect r0 <= 25", "undecided"},
		{"quotient by 0", octet + "r1 = 0; r0 /= r1; expect r0 == 0", "undecided"},
		{"quotient by an odd number", octet + "r1 = small; r1 |= 1; r0 /= r1; expect r0 <= 255", "yes"},
		{"negative", octet + "raw 0x87 0 0 0 0; expect r0 s<= 0; expect r0 s>= -255; expect r0 s> -255", "undecided undecided yes"},
		{"negative word", octet + "raw 0x84 0 0 0 0; expect w0 s<= 0; expect r0 s>= 0", "undecided no"},

		{"to big-endian", octet + "raw 0xdc 0 0 0 16" + swapped, "undecided yes"},
		{"to little-endian", octet + "raw 0xd4 0 0 0 16" + swapped, "yes undecided"},
		{"to big-endian there", "big-endian;" + octet + "raw 0xdc 0 0 0 32" + swapped, "yes undecided"},
		{"to little-endian there", "big-endian;" + octet + "raw 0xd4 0 0 0 32" + swapped, "undecided yes"},
		{"swap", octet + "raw 0xd7 0 0 0 64" + swapped, "undecided yes"},
		{"swap of known bits", octet + "r0 |= 0x70500; raw 0xd7 0 0 0 16; r0 &= -0xff01; expect r0 == 5", "undecided"},
		{"cut", "r0 = any; raw 0xd4 0 0 0 16; expect r0 <= 0xffff; expect r0 < 0xffff", "undecided yes"},
		{"swap of no such size", octet + "raw 0xd7 0 0 0 128" + swapped, "yes yes"},
	})
}

func TestBranches(t *testing.T) {
	check(t, []example{
		{"signed", "r0 = -1; expect r0 s<= 0; expect r0 s< 0; expect r0 s> -2; expect r0 s>= -1; expect r0 <= 0", "no no no no yes"},
		{"on the lower half", "r0 = wide 0x100000000; expect w0 == 0; expect r0 == 0", "no yes"},
		{"on the source", "r0 = 5; r1 = any; unless r0 >= r1 { exit }; expect r1 <= 5; expect r1 <= 4", "no yes"},
		{"a constant has no source", "r0 = any; r1 = any; unless r1 == 5 { exit }; expect r0 == 5", "yes"},
		{"a pointer stays one", "u64[r10-8] = 7; r1 = fp-8; r2 = any; unless r1 > r2 { exit }; r0 = u64[r1]; expect r0 == 7", "no"},
		{"jump", "goto over; fault; over: fault", "no yes"},
		{"long jump", "raw 0x06 0 0 0 1; fault; fault", "no yes"},
		{"exit", "exit; fault", "no"},
		{"may_goto", "r0 = 0; raw 0xe5 0 0 2 0; fault; exit; fault", "yes yes"},
		{"table", "raw 0x0d 1 0 0 0; exit; fault", "undecided"},
		{"table in the class of 32", "raw 0x0e 1 0 0 0; exit; fault", "undecided"},
		{"before a table", "fault; raw 0x0d 1 0 0 0", "yes"},

		{"copies", "r0 = any; r1 = r0; r2 = r0; unless r2 <= 5 { exit }; expect r0 <= 5; expect r1 <= 5", "no no"},
		{"copy of an argument", "r6 = 0; r2 = r1; unless r1 <= 5 { exit }; expect r2 <= 5", "no"},
		{"copy on the stack", "r0 = u32[r9]; u64[r10-8] = r0; unless r0 <= 5 { exit }; r1 = u64[r10-8]; expect r1 <= 5", "no"},
		{"copy after two branches", "r0 = any; r1 = r0; unless r0 <= 9 { exit }; unless r0 <= 5 { exit }; expect r1 <= 5", "no"},
		{"copies of two numbers", "r0 = any; r1 = r0; r2 = any; r3 = r2; unless r0 <= 5 { exit }; expect r1 <= 5; expect r3 <= 5", "no yes"},
		{"copy of a word", "r0 = u32[r9]; w1 = w0; unless r1 <= 5 { exit }; expect r0 <= 5", "no"},
		{"copy of a half", "r0 = any; w1 = w0; unless r1 <= 5 { exit }; expect r0 <= 5", "yes"},
		{"copies by one instruction", "call f; r6 = r0; call f; unless r0 <= 5 { exit }; expect r6 <= 5; static f: r1 = any; r0 = r1", "yes"},
	})
}

func TestLoops(t *testing.T) {
	const count = "r0 = 0; r6 = 0; again: r0 += 2; r6 += 1; if r6 < 20 goto again;"
	check(t, []example{
		{"counted", count + "expect r0 == 40; expect r0 == 38", "no yes"},
		{"in the last turn", "r6 = 0; again: expect r6 != 19; expect r6 != 20; r6 += 1; if r6 < 20 goto again", "yes no"},
		{"counted on the stack", "u64[r10-8] = 0; again: r0 = u64[r10-8]; r0 += 1; u64[r10-8] = r0; expect r0 != 9; r0 = any; if r0 != 0 goto again", "yes"},
		{"without an end", "r6 = 5; r7 = 0; again: r7 += 1; r0 = any; if r0 != 0 goto again; expect r6 == 5", "no"},
		{"with a guard on the stack", "u64[r10-8] = 5; r7 = 0; again: r7 += 1; r0 = any; if r0 != 0 goto again; r0 = u64[r10-8]; expect r0 == 5", "no"},
		{"back to the start", "again: r0 = any; if r0 == 0 goto again; fault", "yes"},
	})
}

func TestSettings(t *testing.T) {
	const (
		event  = "r0 = any; r1 = $a;"
		opaque = "r5 = 6; r5 /= 2;" // after which kernels differ on whether r5 is 3
		aside  = "r1 = $d; unless r1 == 0 { r2 = 1 };"
	)
	check(t, []example{
		{"a guard", "r1 = $a; expect r1 == 0", "depends(a)"},
		{"on both sides", "r1 = $a; unless r1 == 0 { r2 = 1 }; fault", "yes"},
		{"asked again", "r1 = $a; unless r1 == 0 { expect r1 != 0 }", "no"},

		{"an event equals it", event + "expect r0 != r1", "yes"},
		{"it equals an event", event + "expect r1 != r0", "yes"},
		{"an event is at least it", event + "expect r0 < r1", "yes"},
		{"an event is at most it", event + "expect r0 > r1", "yes"},
		{"an event is below it", event + "expect r0 >= r1", "depends(a)"},
		{"an event is above it", event + "expect r0 <= r1", "depends(a)"},
		{"an event shares no bit", event + "expect r0 & r1", "yes"},
		{"an event shares a bit", event + "unless r0 & r1 { exit }; fault", "depends(a)"},
		{"a small event equals it", "r0 = small; r1 = $a; expect r0 != r1", "depends(a)"},
		{"an event that equals it is known", event + "unless r0 == r1 { exit }; expect r0 == 5", "depends(a)"},
		{"one that differs is not", event + "unless r0 != r1 { exit }; expect r0 == 5", "yes"},

		{"two guards", "r1 = $a; r2 = $b; unless r1 == 0 { expect r2 == 0 }", "depends(a,b)"},
		{"one guard twice", "r1 = $a; r2 = $a; unless r1 == 0 { expect r2 == 5 }", "depends(a)"},
		{"four guards", "r1 = $a; r2 = $b; r3 = $c; r4 = $d; unless r1 == 0 { unless r2 == 0 { unless r3 == 0 { expect r4 == 0 } } }", "depends(a,b,c)"},
		{"one that rules it out", aside + "r1 = $a; expect r1 == 0", "depends(a)"},
		{"one that makes it sure", aside + opaque + "r1 = $a; if r1 == 0 goto use; unless r5 == 3 { use: fault }", "depends(a)"},
		{"one of each", opaque + "r2 = $b; unless r2 == 0 { r1 = $a; if r1 == 0 goto use; unless r5 == 3 { use: fault } }", "depends(b)"},
		{"one on the way", aside + opaque + "expect r5 == 3", "depends(d)"},
		{"one off the way", opaque + "unless r5 == 3 { fault; exit };" + aside, "undecided"},
		{"one when it is too late", opaque + "unless r5 == 3 {" + aside + "fault }", "undecided"},
		{"with paths that are lost", "r1 = $a; expect r1 == 0; raw 0x0d 1 0 0 0", "undecided"},
	})
}

func TestPatchesAndFaults(t *testing.T) {
	check(t, []example{
		{"immediate", "r0 = 1 @5; expect r0 == 5", "no"},
		{"wide load", "r0 = wide 1 @0x500000000; r0 >>= 32; expect r0 == 5", "no"},
		{"offset of a load", "r1 = &table; r0 = u8[r1+1] @4; expect r0 == 5", "no"},
		{"offset of a store", "r1 = fp-16; r2 = 7; u64[r1] = r2 @8; r0 = u64[r10-8]; expect r0 == 7", "no"},

		{"a fault yields anything", "r0 = 1; !r0 = 1; expect r0 == 1", "yes yes"},
		{"a wide fault", "r0 = 1; r1 = 1; !r0 = wide 1; expect r1 == 1; expect r0 == 1", "yes no yes"},
		{"a store keeps its pointer", "u64[r10-8] = 7; !u64[r10-16] = r1; !u64[r10-16] = 0; r0 = u64[r10-8]; expect r0 == 7", "yes yes no"},
		{"a call goes on", "r6 = 1; !call 999; expect r6 == 1; fault", "yes no yes"},

		{"an absent symbol is read", "!r1 = &weak; r0 = u32[r1]", "yes"},
		{"only if it is there", "!r1 = &weak; unless r1 == 0 { r0 = u32[r1] }", "no"},
		{"its copy is read", "!r1 = &weak; r2 = r1; r1 = 0; r0 = u32[r2]", "yes"},
		{"it is read through the last register", "!r1 = &weak; r10 = r1; r0 = u32[r10]", "yes"},
		{"it is looked up for a CPU", "!r1 = &weak; call 153", "yes"},
		{"it is looked up for this CPU", "!r1 = &weak; call 154", "yes"},
		{"it is only passed on", "!r1 = &weak; r2 = 153; call 6", "no"},
	})
}

// The verifier refuses these for reasons of its own. They must not lead the search astray.
func TestMalformedCode(t *testing.T) {
	check(t, []example{
		{"no such source", "raw 0x61 0 11 0 0; fault", "no"},
		{"no such destination", "raw 0xb7 11 0 0 0; fault", "no"},
		{"no exit", "fault; r0 = 0; endless", "yes"},
		{"on into the next function", "r0 = 0; endless; static f: fault", "no"},
		{"a jump into the next function", "raw 0x05 0 0 1 0; static f: fault", "no"},
		{"half of a wide load", "fault; raw 0x18 0 0 0 0; endless", "yes"},
		{"a call of nothing", "call map; raw 0x85 0 2 0 0; call variable; fault", "yes"},
		{"a load from a function", "r1 = &f; r0 = u64[r1]; expect r0 == 0; static f:", "yes"},
		{"past the constants", "r1 = &table; r0 = u8[r1+8]; expect r0 == 0", "yes"},
		{"before the constants", "u64[r10-8] = 7; r1 = &table; r0 = u64[r1-8]; expect r0 == 7", "yes"},
		{"above the stack", "u64[r10] = 7; r0 = u64[r10]; expect r0 == 7", "yes"},
		{"below the stack", "u64[r10-520] = 7; r0 = u64[r10-520]; expect r0 == 7", "yes"},
		{"a frame that is gone", "call f; r0 = u64[r0]; expect r0 == 7; static f: u64[r10-8] = 7; r0 = fp-8", "yes"},
	})
}
