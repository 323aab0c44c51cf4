package core

import (
	"bytes"
	"cmp"
	gabi "debug/elf"
	"math"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func (p *parser) planImages() error {
	if !p.opts.Images {
		return nil
	}
	if err := limit.Grow(&p.budget, &p.looks, uint64(len(p.Segments)), p.HeaderFields().Phnum); err != nil {
		return err
	}
	for _, load := range p.Loads() {
		if load.Filesz >= elf.MaxHeaderSize {
			p.looks = append(p.looks, look{offset: load.Offset, size: load.Filesz, at: (*parser).image, addr: load.Vaddr})
		}
	}
	p.sortLooks()
	// No byte is looked at twice, however many loads claim it.
	for i := 1; i < len(p.looks); i++ {
		before := &p.looks[i-1]
		before.size = min(before.size, p.looks[i].offset-before.offset)
	}
	return nil
}

func (p *parser) image(l look) error {
	data, err := p.peek(l.offset, min(l.size, elf.MaxHeaderSize))
	if !elf.HasMagic(data) {
		return err
	}
	if data, err = p.peek(l.offset, l.size); err != nil {
		return err
	}
	h, refusal := elf.ParseHeader(data)
	if refusal != nil || h.Type != gabi.ET_EXEC && h.Type != gabi.ET_DYN {
		return nil
	}
	id := buildID(h, data)
	at := rule.Span{Offset: int64(l.offset), Length: int64(len(data))}
	return cmp.Or(p.budget.Take(uint64(len(id)), at), limit.Append(&p.budget, &p.Images, Image{l.addr, bytes.Clone(id)}, at))
}

// buildID looks through the notes of an image, as far as they lie in its first bytes.
func buildID(h elf.Header, data []byte) []byte {
	const gnuBuildID, mostSegments = 3, 8 // NT_GNU_BUILD_ID; linkers write up to three PT_NOTEs
	part := func(offset, size uint64) []byte {
		rest := data[min(offset, uint64(len(data))):]
		return rest[:min(size, uint64(len(rest)))]
	}
	segments := slices.DeleteFunc(h.ParseProgs(nil, 0, part(h.Phoff, uint64(h.Phnum)*h.ProgSize())), func(s elf.Prog) bool { return s.Type != gabi.PT_NOTE })
	for _, s := range segments[:min(len(segments), mostSegments)] {
		c := cursor.New(part(s.Offset, math.MaxUint64), h.Order)
		for n, ok := nextNote(&c); ok; n, ok = nextNote(&c) {
			if n.Is("GNU", gnuBuildID) && len(n.Desc) > 0 {
				return n.Desc
			}
			// Go's linker puts that note after its own, but ends the segment between the two.
			if uint64(c.Offset()) >= s.Filesz && string(n.Owner()) != "Go" {
				break
			}
		}
	}
	return nil
}
