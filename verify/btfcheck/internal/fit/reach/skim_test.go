//nolint:dupword // an example lists a verdict for each of its faults
package reach

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

func smallShare() *share { return &share{&meter.Meter{}, 250_000} }

// worldOf returns one function as an object.
func worldOf(code []program.Instruction) (*World, []*program.Function) {
	f := &program.Function{End: program.PC(len(code))}
	for pc := range f.End {
		if to, ok := f.JumpFrom(pc, &code[pc]); ok {
			code[to].IsJumpedTo = true
		}
	}
	return &World{Object: &program.Object{Types: program.TypesOf(&btf.Spec{}), Code: code}, Faults: map[program.PC]bool{}}, []*program.Function{f}
}

func TestSkimFollowsAGuard(t *testing.T) {
	for _, load := range [][]program.Instruction{
		{{Op: program.Compute | program.Move, Destination: 1}},
		{{Op: program.WideLoad, Destination: 1}, {}},
	} {
		w, functions := worldOf(append(load,
			program.Instruction{Op: program.Jump | program.IfEqual, Destination: 1, Offset: 1},
			program.Instruction{Op: program.Compute | program.Move},
			program.Instruction{Op: program.Jump | program.Exit},
		))
		fault := program.PC(len(load) + 1)
		w.Faults[fault] = true
		for exists := range uint64(2) {
			w.Patches = map[program.PC]uint64{0: exists}
			hits, ok := skim(w, functions, smallShare())
			require.True(t, ok)
			require.Equal(t, exists == 1, hits[fault])
		}
	}
}

func TestSkimRulesOutNothingThatAPathGetsTo(t *testing.T) {
	classes := []program.Opcode{program.Compute, program.Compute, program.Compute32, program.Jump, program.Jump32}
	instruction := rapid.Custom(func(t *rapid.T) program.Instruction {
		in := program.Instruction{
			Destination: rapid.Uint8Range(0, 2).Draw(t, "destination"), Source: rapid.Uint8Range(0, 2).Draw(t, "source"),
			Offset:    rapid.SampledFrom([]int16{0, 0, 1, 2, 8}).Draw(t, "offset"),
			Immediate: rapid.SampledFrom([]int32{0, 1, -1, 31, 32, math.MinInt32}).Draw(t, "immediate"),
		}
		in.Op = rapid.SampledFrom(classes).Draw(t, "class") | program.Opcode(rapid.IntRange(0, 14).Draw(t, "operation")<<4)
		in.Op = rapid.SampledFrom([]program.Opcode{in.Op, in.Op | fromRegister, program.Opcode(rapid.Byte().Draw(t, "any"))}).Draw(t, "opcode")
		return in
	})
	rapid.Check(t, func(t *rapid.T) {
		for range 100 {
			var code []program.Instruction
			for r := range uint8(3) {
				code = append(code, program.Instruction{Op: program.Compute | program.Move, Destination: r, Immediate: instruction.Draw(t, "start").Immediate})
			}
			w, functions := worldOf(append(code, rapid.SliceOfN(instruction, 2, 8).Draw(t, "code")...))
			fault := program.PC(rapid.IntRange(len(code), len(w.Code)-1).Draw(t, "fault"))
			w.Faults[fault] = true
			e := newExplorer(w, math.MaxInt, &insight{}, smallShare())
			e.run(functions)
			if hits, ok := skim(w, functions, smallShare()); ok && e.hits[fault] != nil {
				require.True(t, hits[fault])
			}
		}
	})
}

func TestSkim(t *testing.T) {
	for _, e := range []example{
		{"arithmetic", "r0 = 3; r1 = 4; r0 += r1; expect r0 == 7", "no"},
		{"32 bits", "w0 = -1; r0 >>= 32; expect r0 == 0", "no"},
		{"64 bits", "r0 = -1; expect r0 == -1", "no"},
		{"two registers", "r0 = 3; r1 = 3; expect r0 == r1", "no"},
		{"a jump that is not taken", "r0 = 0; if r0 == 1 goto use; exit; use: fault", "no"},
		{"a jump", "goto over; fault; over: fault", "no yes"},
		{"an exit", "exit; fault", "no"},
		{"a wide load", "r1 = 0; r0 = wide 5; expect r1 == 0", "no"},
		{"a load and a store", "r1 = 0; r0 = u8[r2]; u8[r2] = r0; expect r1 == 0", "no"},
		{"a branch", "r1 = 0; if r2 == 0 goto out; expect r1 == 0; out:", "no"},
		{"a call", "r6 = 0; call 7; expect r6 == 0", "no"},
		{"functions", "call f; r1 = &g; r1 = &map; static f: fault; static g: fault; static h: fault", "yes yes no"},

		{"an unknown operand", "r0 = 0; expect r0 == r1", "yes"},
		{"an unknown destination", "expect r0 == 0", "yes"},
		{"an unknown term", "r0 = 0; r0 += r1; expect r0 == 0", "yes"},
		{"an unknown sum", "r0 += 1; expect r0 == 1", "yes"},
		{"a quotient", "r0 = 0; r0 /= 2; expect r0 == 0", "yes"},
		{"a sign", "r1 = 255; r0 = (s8) r1; expect r0 == 255", "yes"},
		{"an address", "r0 = &map; expect r0 == 0", "yes"},
		{"what is loaded", "r0 = 0; r0 = u8[r2]; expect r0 == 0", "yes"},
		{"a packet", "r5 = 0; raw 0x30 0 0 0 0; expect r5 == 0", "yes"},
		{"an argument", "r5 = 0; call 7; expect r5 == 0", "yes"},
		{"an atomic operation", "r1 = 0; raw 0xdb 10 1 -8 1; expect r1 == 0", "yes"},
		{"may_goto", "r0 = 0; raw 0xe5 0 0 1 0; fault", "yes"},
		{"where paths meet", "r0 = 0; again: expect r0 == 0; goto again", "yes"},
	} {
		t.Run(e.name, func(t *testing.T) {
			w := assemble(t, e.source)
			hits, ok := skim(w, w.Functions, smallShare())
			require.True(t, ok)
			for i, answer := range strings.Fields(e.answers) {
				require.Equal(t, answer == "yes", hits[faultsOf(w)[i]], "fault %d", i)
			}
		})
	}
}
