package reach

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

const fromRegister program.Opcode = 0x08

func smallShare() *share { return &share{&meter.Meter{}, 250_000} }

// worldOf returns one function as an object.
func worldOf(code []program.Instruction) (*World, []*program.Function) {
	f := &program.Function{End: program.PC(len(code))}
	for pc := range f.End {
		if to, ok := f.JumpFrom(pc, &code[pc]); ok {
			code[to].IsJumpedTo = true
		}
	}
	return &World{Object: &program.Object{Code: code}, Faults: map[program.PC]bool{}}, []*program.Function{f}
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
			e := newExplorer(w, math.MaxInt, smallShare())
			e.run(functions)
			if hits, ok := skim(w, functions, smallShare()); ok && e.hits[fault] != nil {
				require.True(t, hits[fault])
			}
		}
	})
}
