package parts

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

func extParts(e *btfcheck.Ext) List {
	const instructionSize = 8
	at := func(instruction uint32, what string) string {
		return fmt.Sprintf("instruction %d, %s", instruction/instructionSize, what)
	}
	last := btf.RelocationPart
	if e.Classic {
		last = btf.LinePart
	}
	return listOf(
		Part{Span: between(0, last.Fields().End()+int64(len(e.HeaderTail))), Kind: Header, Name: "header"},
		extPart(e, btf.FuncPart, &e.Funcs, func(r *btf.FuncInfo) string { return at(r.Instruction, fmt.Sprint("type ", r.Type)) }),
		extPart(e, btf.LinePart, &e.Lines, func(r *btf.LineInfo) string { return at(r.Instruction, fmt.Sprint("line ", r.Line)) }),
		extPart(e, btf.RelocationPart, &e.Relocations, func(r *btf.Relocation) string { return at(r.Instruction, fmt.Sprint("type ", r.Type)) }),
	)
}

func extPart[R btf.ExtRecord](e *btfcheck.Ext, id btf.ExtPartID, part *btf.ExtPart[R], describe func(*R) string) Part {
	block := func(i int, b *btf.ExtBlock[R]) Part {
		section := btfName(e.Types, b.Section)
		return Part{Span: b.Span, Kind: Record, Name: fmt.Sprint("block ", i), Detail: section, Inside: func() List {
			return fields(b.Span, Header, field{4, "sec_name_off", section}, number(4, "num_info", uint32(len(b.Records)))).
				then(each(b.Records, func(k int, r *R) Part {
					return Part{Span: b.RecordSpan(k), Kind: Record, Name: fmt.Sprint("record ", k), Detail: describe(r)}
				}))
		}}
	}
	return Part{Span: part.Span, Kind: Record, Name: id.String(), Detail: text.Count(len(part.Blocks), "block").String(), Inside: func() List {
		return fields(part.Span, Header, number(4, "rec_size", part.RecordSize)).then(each(part.Blocks, block))
	}}
}
