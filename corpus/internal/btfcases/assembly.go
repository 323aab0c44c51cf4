package btfcases

import (
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// An instruction is one of BPF, with what the object is to say about it.
type instruction struct {
	op, to, from uint8
	offset       int16
	value        int32
	symbol       string
	question     *btf.Relocation
}

// A listing is a run of instructions.
type listing []instruction

// The operations that compute, and the conditions of jumps, as RFC 9669 numbers them.
const (
	opAdd, opSub, opMul, opDiv, opOr, opAnd, opLeft, opRight, opXor, opMove, opSignedRight = 0x00, 0x10, 0x20, 0x30, 0x40, 0x50, 0x60, 0x70, 0xa0, 0xb0, 0xc0

	ifEqual, ifAbove, ifNotBelow, ifAnyBit, ifUnequal, ifGreater, ifNotLess = 0x10, 0x20, 0x30, 0x40, 0x50, 0x60, 0x70
	ifBelow, ifNotAbove, ifLess, ifNotGreater                               = 0xa0, 0xb0, 0xc0, 0xd0

	word, half, octet, double = 0x00, 0x08, 0x10, 0x18 // the sizes of loads and stores
	framePointer              = 10
)

func seq(parts ...listing) listing { return slices.Concat(parts...) }

func apply(op, to uint8, value int32) listing { return listing{{op: op | 0x07, to: to, value: value}} }
func combine(op, to, from uint8) listing      { return listing{{op: op | 0x0f, to: to, from: from}} }
func assign(to uint8, value int32) listing    { return apply(opMove, to, value) }
func helper(number int32) listing             { return listing{{op: 0x85, value: number}} }
func callOf(symbol string) listing            { return listing{{op: 0x85, from: 1, value: -1, symbol: symbol}} }
func addressOf(to uint8, of string) listing   { return listing{{op: 0x18, to: to, symbol: of}, {}} }
func leave() listing                          { return listing{{op: 0x95}} }

// random puts what the verifier does not know into register 0.
func random() listing { return helper(7) }

func fetch(size, to, from uint8, offset int16) listing {
	return listing{{op: 0x61 | size, to: to, from: from, offset: offset}}
}

func put(size, to uint8, offset int16, from uint8) listing {
	return listing{{op: 0x63 | size, to: to, from: from, offset: offset}}
}

// stackAt points a register into the stack.
func stackAt(to uint8, offset int32) listing {
	return seq(combine(opMove, to, framePointer), apply(opAdd, to, offset))
}

// narrow turns the first instruction, which computes or jumps, into one of 32 bits.
func (l listing) narrow() listing {
	l[0].op ^= 0x03
	return l
}

// unless runs the body unless a register compares so with a number.
func unless(condition, register uint8, value int32, body ...listing) listing {
	return seq(listing{{op: condition | 0x05, to: register, value: value, offset: int16(len(seq(body...)))}}, seq(body...))
}

// unlessBoth is [unless] for two registers.
func unlessBoth(condition, a, b uint8, body ...listing) listing {
	l := unless(condition, a, 0, body...)
	l[0].op, l[0].from = l[0].op|0x08, b
	return l
}

// repeat runs the body so many times, and counts in register 9.
func repeat(times int32, body ...listing) listing {
	turn := seq(seq(body...), apply(opAdd, 9, 1))
	return seq(assign(9, 0), turn, listing{{op: ifBelow | 0x05, to: 9, value: times, offset: -int16(len(turn)) - 1}})
}

// asking puts the answer to a relocation into register 0.
func (o *object) asking(kind btf.RelocationKind, root btf.TypeID, access string) listing {
	return o.patching(assign(0, 0), kind, root, access)
}

// patching gives the first instruction a relocation.
func (o *object) patching(l listing, kind btf.RelocationKind, root btf.TypeID, access string) listing {
	l[0].question = &btf.Relocation{Type: root, Access: o.AddName(access), Kind: kind}
	return l
}

// assemble adds a function that ends by returning register 0. All of a section must follow one another.
func (o *object) assemble(section, name string, linkage btf.Linkage, prototype btf.TypeID, body ...listing) {
	if len(o.more) == 0 || o.more[len(o.more)-1].Name != section {
		o.section(section, nil)
		o.more[len(o.more)-1].Flags = gabi.SHF_ALLOC | gabi.SHF_EXECINSTR
		at := o.AddName(section)
		o.ext.Funcs.Blocks = append(o.ext.Funcs.Blocks, btf.ExtBlock[btf.FuncInfo]{Section: at})
		o.ext.Lines.Blocks = append(o.ext.Lines.Blocks, btf.ExtBlock[btf.LineInfo]{Section: at})
	}
	index, b := extSection+gabi.SectionIndex(len(o.more)), cursor.Builder{Data: o.more[len(o.more)-1].Data}
	funcs, lines, start := &o.ext.Funcs.Blocks[len(o.ext.Funcs.Blocks)-1], &o.ext.Lines.Blocks[len(o.ext.Lines.Blocks)-1], b.Len()
	funcs.Records = append(funcs.Records, btf.FuncInfo{Instruction: uint32(start), Type: o.Func(name, prototype, linkage)})
	lines.Records = append(lines.Records, btf.LineInfo{Instruction: uint32(start), File: o.AddName("probe.c"), Text: o.AddName(name + "()"), Line: uint32(o.Next())})
	questions := btf.ExtBlock[btf.Relocation]{Section: funcs.Section}
	for _, in := range seq(seq(body...), leave()) {
		if in.symbol != "" {
			o.references = append(o.references, reference{index, b.Len(), in.symbol})
		}
		if in.question != nil {
			questions.Records = append(questions.Records, btf.Relocation{Instruction: uint32(b.Len()), Type: in.question.Type, Access: in.question.Access, Kind: in.question.Kind})
		}
		b.U8(in.op)
		b.U8(in.from<<4 | in.to)
		b.U16(uint16(in.offset))
		b.U32(uint32(in.value))
	}
	if questions.Records != nil {
		o.ext.Relocations.Blocks = append(o.ext.Relocations.Blocks, questions)
	}
	o.more[len(o.more)-1].Data = b.Data
	o.symbols = append(o.symbols, elf.Symbol{
		Name: []byte(name), Value: start, Size: b.Len() - start, Bind: gabi.SymBind(linkage), Type: gabi.STT_FUNC, Section: index,
	})
}
