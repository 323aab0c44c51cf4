package parts

import (
	gabi "debug/elf"
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

func coreParts(f *core.File) List {
	const extendedCount = 0xffff // PN_XNUM
	count := uint64(len(f.Segments))
	if f.Partial && f.Phnum != extendedCount && f.Size >= 0 && f.Phoff+(count+1)*f.ProgSize() > uint64(f.Size) {
		count = max(count, uint64(f.Phnum)) // the table is cut
	}
	table := programTable(f.Header, count)
	table.Inside = func() List {
		return each(f.Segments, func(i int, p *elf.Prog) Part { return programHeader(f.Layout, i, p) })
	}
	slots := append(make([]slot, 0, 3+len(f.Segments)), slotOf(elfHeader(f.Header)), slotOf(table),
		slotOf(Part{Span: claim(f.Shoff, f.SectionTableSize()), Kind: Table, Name: "section headers", Detail: text.Count(f.Sections, "entry").String()}))
	for i := range f.Segments {
		// An allocated note only frames bytes of a load.
		if p := &f.Segments[i]; p.Type != gabi.PT_NOTE || !core.Allocated(p) {
			slots = append(slots, slot{claim(p.Offset, p.Filesz), p.Type == gabi.PT_LOAD, func() Part { return segment(f, i) }})
		}
	}
	return slotList(foldMemory(inOrder(slots)))
}

// foldMemory makes one part of each long run of loads, so that they do not crowd out the rest.
func foldMemory(slots []slot) (folded []slot) {
	const longRun = 24
	for len(slots) > 0 {
		n, end := 0, int64(0)
		for ; n < len(slots) && slots[n].memory == slots[0].memory; n++ {
			end = max(end, slots[n].End())
		}
		run := slots[:n]
		if slots = slots[n:]; n < longRun || !run[0].memory {
			folded = append(folded, run...)
			continue
		}
		folded = append(folded, slotOf(Part{
			Span: between(run[0].Offset, end), Kind: Data, Name: "memory", Detail: text.Count(n, "segment").String(),
			Inside: func() List { return slotList(run) },
		}))
	}
	return folded
}

func segment(f *core.File, index int) Part {
	s := &f.Segments[index]
	p := Part{Span: claim(s.Offset, s.Filesz), Kind: Data, Name: fmt.Sprint("segment ", index), Detail: s.Type.String()}
	switch s.Type {
	case gabi.PT_LOAD:
		p.Detail = fmt.Sprintf("%s %s at %#x", s.Type, corenote.Permissions(s.Flags), s.Vaddr)
	case gabi.PT_NOTE:
		p.Kind, p.Name, p.Detail = Record, "notes", fmt.Sprintf("segment %d, %s", index, s.Type)
		p.Inside = func() List { return notes(f, index) }
	}
	return p
}

func notes(f *core.File, segment int) List {
	first := max(slices.IndexFunc(f.Notes, func(n core.Note) bool { return n.Segment == segment }), 0)
	end := first
	for end < len(f.Notes) && f.Notes[end].Segment == segment {
		end++
	}
	return noteParts(f.Notes[first:end], first)
}

// noteParts lists notes, given the number of the first.
func noteParts(notes []core.Note, first int) List {
	return each(notes, func(i int, n *core.Note) Part {
		const sizesAndType = 12
		owner, noteType := text.Name(n.Owner()).String(), corenote.TypeName(n.Owner(), n.Type)
		p := Part{Span: between(n.Header.Offset, n.DescSpan().End()), Kind: Record, Name: fmt.Sprint("note ", first+i), Detail: owner + ", " + noteType}
		p.Inside = func() List {
			return fields(p.Span, Record, number(4, "n_namesz", uint32(len(n.Name))), number(4, "n_descsz", uint32(len(n.Desc))),
				field{4, "n_type", noteType}, field{n.Header.Length - sizesAndType, "name", owner}, field{int64(len(n.Desc)), "payload", ""})
		}
		return p
	})
}
