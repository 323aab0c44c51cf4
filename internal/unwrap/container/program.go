package container

import (
	"bytes"
	gabi "debug/elf"
	"fmt"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Program is the kind of an executable or a shared library, whose members are the BPF
// objects that it embeds, as bpf2go and libbpf's skeletons do. Nothing lists them, so they
// are searched for. Its stream must be seekable, or be kept.
func Program() Kind { return Kind{"program", "program", (*walker).program} }

func (w *walker) program() error {
	const perCandidate limit.Steps = 800
	buffer := make([]byte, stream.MaxPeek)
	for start, skip := int64(0), int64(1); ; {
		n, err := w.s.ReadAt(buffer, start)
		last := err == io.EOF //nolint:errorlint // a wrapped EOF is a failure
		if err == nil || last {
			err = limit.Spend(w.limits, limit.Steps(n))
		}
		// A header that the buffer cuts is found whole in the next.
		searched := int64(n - elf.MaxHeaderSize + 1)
		for err == nil && skip < searched {
			i := bytes.Index(buffer[skip:n], []byte(gabi.ELFMAG))
			if skip += int64(i); i < 0 || skip >= searched {
				skip = searched
				break
			}
			var size int64
			if err = limit.Spend(w.limits, perCandidate); err == nil {
				size, err = w.embedded(start+skip, buffer[skip:n])
			}
			skip += max(size, 1)
		}
		if err != nil || last {
			return err
		}
		start, skip = start+skip, 0
	}
}

// embedded hands over the BPF object at offset, and returns its size. A match by chance has
// not a whole header, with a table of sections that starts as every such table does.
func (w *walker) embedded(offset int64, head []byte) (size int64, err error) {
	const farthest = 1 << 32
	h, err := elf.ParseHeader(head)
	if err != nil || h.Type != gabi.ET_REL || h.Machine != gabi.EM_BPF || uint64(h.Ehsize) != h.HeaderSize() ||
		uint64(h.Shentsize) != h.SectionSize() || h.Shnum < 2 || h.Shoff < h.HeaderSize() || h.Shoff > farthest {
		return 0, nil //nolint:nilerr // it is no object
	}
	table := rule.Span{Offset: int64(h.Shoff), Length: int64(h.Shnum) * int64(h.Shentsize)}
	budget := limit.NewBudget(w.limits)
	entries, err := w.s.Load(offset+table.Offset, table.Length, &budget, rule.Span{Offset: offset, Length: int64(h.Ehsize)})
	if err != nil || int64(len(entries)) < table.Length {
		return 0, err
	}
	size = table.End()
	for i := range int(h.Shnum) {
		switch s := h.ParseSection(0, entries[i*int(h.Shentsize):]); {
		case i == 0 && (s.Type != gabi.SHT_NULL || s.NameOffset != 0 || s.Offset != 0), i == int(h.Shstrndx) && s.Type != gabi.SHT_STRTAB:
			return 0, nil
		case s.Type != gabi.SHT_NOBITS && max(s.Offset, s.Size) < farthest:
			size = max(size, int64(s.Offset+s.Size))
		}
	}
	m := Member{Name: fmt.Sprint("object@", offset), Data: w.s.Section(offset, size)}
	if size, err = m.Data.Size(); err == nil {
		err = w.entry(m.Name)
	}
	if m.Span = (rule.Span{Offset: offset, Length: size}); err == nil {
		err = w.visitor.Member(m)
	}
	return table.End(), err
}
