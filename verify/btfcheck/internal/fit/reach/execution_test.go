package reach

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// randomSource returns statements on three registers and two slots.
func randomSource(r *rand.Rand, depth int) string {
	var b strings.Builder
	for range 3 + r.IntN(4) {
		width, size := pick(r, "r", "w"), 1<<r.IntN(4)
		to, other := fmt.Sprint(r.IntN(3)), fmt.Sprint(r.IntN(3))
		operand := pick(r, width+other, "0", "1", "3", "-1")
		place := fmt.Sprintf("%d[r10%d]", 8*size, -size*(1+r.IntN(16/size)))
		condition := fmt.Sprintln(width+to, pick(r, "==", "!=", "&", "<", "<=", ">", ">=", "s<", "s<=", "s>", "s>="), operand)
		switch r.IntN(7) {
		case 0:
			fmt.Fprintln(&b, "r"+to, "=", pick(r, "any", "small", "r"+other))
		case 1:
			fmt.Fprintln(&b, width+to, pick(r, "=", "+=", "-=", "*=", "|=", "&=", "^=", "<<=", ">>=", "s>>="), operand)
		case 2:
			fmt.Fprintln(&b, "u"+place, "=", pick(r, "r"+other, "0", "3"))
		case 3:
			fmt.Fprintln(&b, "r"+to, "=", "u"+place)
		case 4:
			fmt.Fprint(&b, "expect ", condition)
		default:
			if depth > 0 {
				fmt.Fprintln(&b, "unless", strings.TrimSpace(condition), "{", randomSource(r, depth-1), "}")
			}
		}
	}
	return b.String()
}

// execution runs such a program on random input, and returns the faults that it passes.
func execution(w *World, r *rand.Rand) (passed []program.PC) {
	var registers [3]uint64
	var frame [16 + 8]byte
	for pc := program.PC(0); w.Code[pc].Op != program.Jump|program.Exit; pc++ {
		in := w.Code[pc]
		operand := uint64(in.Immediate)
		if in.Op.Class() == program.Store || !in.Op.Accesses() && in.Op.ReadsSource() {
			operand = registers[in.Source]
		}
		switch class := in.Op.Class(); {
		case w.Faults[pc]:
			passed = append(passed, pc)
		case class == program.Compute, class == program.Compute32:
			registers[in.Destination] = run(in.Op.Operation(), registers[in.Destination], operand, sizeOf(in.Op))
		case class == program.Load && in.Source == framePointer:
			registers[in.Destination] = binary.LittleEndian.Uint64(frame[16+in.Offset:]) << (64 - 8*in.Op.Size()) >> (64 - 8*in.Op.Size())
		case class == program.Load:
			registers[in.Destination] = fresh(r).value
		case in.Op.Accesses():
			copy(frame[16+in.Offset:], binary.LittleEndian.AppendUint64(nil, operand)[:in.Op.Size()])
		default:
			if taken, v, _ := conditionOf(in.Op); taken.holds(registers[in.Destination], operand, v) {
				pc += program.PC(in.Offset)
			}
		}
	}
	return passed
}

func TestWhatRunsIsReached(t *testing.T) {
	for seed := range uint64(200) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 3))
			source := "r0 = 0; r1 = small; r2 = any; u64[r10-8] = 0;" + randomSource(r, 1) + randomSource(r, 1) + randomSource(r, 0)
			w := assemble(t, source)
			verdicts := Explore(w, w.Functions, modestMeter())
			for range 50 {
				for _, pc := range execution(w, r) {
					require.True(t, verdicts[pc].Answer == Reached, "instruction %d of\n%s", pc, source)
				}
			}
			requireAgreement(t, w, answersOf(w, verdicts))
		})
	}
}
