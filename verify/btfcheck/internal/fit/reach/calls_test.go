//nolint:dupword // an example lists a verdict for each of its faults
package reach

import "testing"

func TestCalls(t *testing.T) {
	check(t, []example{
		{"a helper", "r0 = 1; r6 = 1; call 7; expect r6 == 1; expect r0 == 1", "no yes"},
		{"its first argument", "r1 = 1; call 7; expect r1 == 1", "yes"},
		{"its last argument", "r5 = 1; call 7; expect r5 == 1", "yes"},
		{"a length", "r2 = 16; call 115; expect r0 s<= 16; expect r0 s< 16; expect r0 s>= -4095; expect r0 s> -4095", "no yes no yes"},
		{"a length of a bounded size", "r3 = small; call 67; expect r0 s<= 7; expect r0 s< 7; expect r3 <= 7", "no yes yes"},
		{"a length that is set", "r2 = $a; call 45; expect r0 s<= 16", "depends(a)"},
		{"no length", "r2 = 16; call 113; expect r0 s<= 16", "yes"},
		{"a kfunc", "call takes_number; fault", "yes"},
		{"an exception", "call bpf_throw; fault", "no"},

		{"static arguments", "r1 = 1; r5 = 5; r6 = 6; call f; static f: expect r1 == 1; expect r5 == 5; expect r6 == 6", "no no yes"},
		{"a static result", "r6 = 6; call f; expect r0 == 1; expect r6 == 6; fault; static f: r0 = 1; r6 = 0", "no no yes"},
		{"two callers", "r1 = 1; call f; expect r0 == 1; r1 = 2; call f; expect r0 == 2; static f: r0 = r1", "no no"},
		{"eight frames", "r1 = 1; call f; static f: r1 += 1; expect r1 != 8; expect r1 != 9; call f", "yes no"},
		{"global arguments", "r1 = 1; call f; global f: expect r1 == 1", "yes"},
		{"a global result", "call f; expect r0 == 1; global f: r0 = 1", "yes"},

		{"dead calls", "r0 = 0; unless r0 == 0 { call f; call g }; static f: fault; global g: fault", "no no"},
		{"older dead calls", "older; r0 = 0; unless r0 == 0 { call f; call g }; static f: fault; global g: fault", "no yes"},
	})
}

func TestBuffers(t *testing.T) {
	examples := []example{
		{"of a size", "r1 = fp-16; r2 = 8; r3 = fp-8; call 113", "no yes no"},
		{"of a byte more", "r1 = fp-16; r2 = 9; call 113", "no yes yes"},
		{"of a bounded size", "r1 = fp-16; r2 = small; call 113", "no yes no"},
		{"of a size that is set", "r1 = fp-16; r2 = $a; call 113", "no undecided undecided"},
		{"at an unknown index", "r1 = fp-16; r2 = small; r1 += r2; r2 = 1; call 113", "no undecided no"},
		{"of a fixed size", "r4 = fp-16; r5 = 64; call 105", "no yes no"},
		{"for a map's value", "r2 = fp-16; call 88", "no yes no"},
		{"for a value that may be short", "r2 = fp-12; call 89", "no yes undecided"},
		{"that are only read", "r1 = fp-24; r5 = fp-8; call 25", "undecided no undecided"},

		{"a number", "r1 = fp-16; r2 = 16; call takes_number", "no no no"},
		{"a long", "r1 = fp-16; r2 = fp-8; call takes_long", "no yes no"},
		{"a char", "r1 = fp-9; r2 = 16; call takes_char", "no yes no"},
		{"a short and a number", "r1 = fp-10; r2 = 8; call takes_short", "no yes undecided"},
		{"a short and a smaller number", "r1 = fp-9; r2 = 1; call takes_short", "no yes undecided"},
		{"a short and the greatest size", "r1 = fp-10; r2 = 512; call takes_short", "no yes undecided"},
		{"a short and no size", "r1 = fp-10; r2 = 513; call takes_short", "no yes no"},
		{"a short and a setting", "r1 = fp-10; r2 = $a; call takes_short", "no undecided undecided"},
		{"bytes and their number", "r1 = fp-24; r2 = 9; call takes_bytes", "yes yes no"},
		{"chars and their number", "r1 = fp-24; r2 = 9; call takes_chars", "yes undecided no"},
		{"a char and a long", "r1 = fp-24; r2 = fp-8; call takes_two", "yes no yes"},
		{"the fifth argument", "r5 = fp-16; call takes_five", "no yes no"},
		{"r6 is no argument", "r5 = fp-16; r6 = 16; call takes_six", "no yes no"},
		{"a variable has none", "r1 = fp-16; call variable", "no no no"},
	}
	for i := range examples {
		examples[i].source = sevens + examples[i].source + areSevens
	}
	check(t, append(examples,
		example{"a global function's char", sevens + "r1 = fp-24; r2 = 9; call takes_chars" + areSevens + "global takes_chars:", "yes no no"},
		example{"a value that was 0", "u32[r10-4] = 0; r2 = fp-4; call 88; r0 = u32[r10-4]; expect r0 == 0", "yes"},
	))
}

func TestCallbacks(t *testing.T) {
	const loop = "u64[r10-8] = 0; r2 = &f; r3 = fp-8; call 181;"
	check(t, []example{
		{"a loop's context", loop + "static f: r0 = u64[r2]; expect r0 == 0; expect r0 == 1", "no yes"},
		{"a map's context", "u64[r10-8] = 0; r1 = 0; r2 = &f; r3 = fp-8; call 164; static f: r0 = u64[r4]; expect r0 == 0; fault", "no yes"},
		{"a second turn", loop + "static f: r0 = u64[r2]; u64[r2] = 1; expect r0 == 0", "undecided"},
		{"after a turn", loop + "r0 = u64[r10-8]; expect r0 == 0; static f: u64[r2] = 1", "yes"},
		{"after no turn", loop + "r0 = u64[r10-8]; expect r0 == 1; static f: u64[r2] = 1", "undecided"},
		{"the result", loop + "expect r0 == 0; static f: r0 = 0", "yes"},
		{"countless turns", "r6 = 1;" + loop + "expect r6 == 1; static f: r0 = u64[r2]; r0 += 1; u64[r2] = r0", "no"},
		{"a loop of one turn", "r1 = 1;" + loop + "static f: fault", "yes"},
		{"a loop of no turns", "r1 = 0;" + loop + "fault; static f: fault", "yes undecided"},
		{"a setting for the turns", "r1 = $a;" + loop + "fault; static f: fault", "yes depends(a)"},
		{"at least one turn", "r1 = $a; r1 += 1;" + loop + "static f: fault", "yes"},
		{"no function", "r2 = 0; call 181; fault", "yes"},

		{"of a timer", "r2 = &f; r3 = 0; call 170; fault; static f: expect r3 == 0", "yes yes"},
		{"of a kfunc", "r5 = &f; call takes_number; static f: fault", "yes"},
		{"never passed", "r6 = &f; call 170; static f: fault", "no"},
	})
}
