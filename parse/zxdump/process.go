package zxdump

import (
	"cmp"
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/bulk"
	"github.com/dumpcheck/dumpcheck/parse/core"
)

// FromCore sorts the notes of a core into a process and its threads, without its
// memory. It passes over notes that belong to neither, and keeps no part of the file.
func FromCore(f *core.File) *Process {
	p := &Process{Machine: f.Machine}
	var thread *Thread
	for i := range f.Notes {
		r, of, ok := NoteRecord(&f.Notes[i])
		if !ok {
			continue
		}
		if of == ThreadObject && r.IsInfo(TopicHandleBasic) {
			thread = &Thread{Machine: f.Machine}
			p.Threads = append(p.Threads, thread)
		}
		if r.Data = append(bulk.Make[byte](len(r.Data))[:0], r.Data...); of == ProcessObject {
			p.Records = append(p.Records, r)
		} else if thread != nil {
			thread.Records = append(thread.Records, r)
		}
	}
	loads := 0
	for range f.Loads() {
		loads++
	}
	if loads > 0 {
		p.Segments = bulk.Make[Segment](loads)[:0]
	}
	for i := range f.Segments {
		switch s, last := &f.Segments[i], len(p.Segments)-1; {
		case s.Type == gabi.PT_LOAD:
			p.PageSize = cmp.Or(p.PageSize, s.Align)
			p.Segments = append(p.Segments, Segment{
				Addr: s.Vaddr, Size: s.Memsz, Flags: s.Flags, Dumped: min(s.Filesz, s.Memsz), Offset: s.Offset, Missing: min(f.Missing(s), s.Memsz),
			})
		case s.Type == gabi.PT_NOTE && core.Allocated(s) && last >= 0:
			p.Segments[last].BuildID = Range{s.Vaddr, s.Memsz}
		}
	}
	slices.SortFunc(p.Segments, func(a, b Segment) int { return cmp.Or(cmp.Compare(a.Addr, b.Addr), cmp.Compare(a.Size, b.Size)) })
	return p
}
