package core

import (
	"bytes"
	"cmp"
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A look is a plan to peek at some memory when the parser gets there.
type look struct {
	offset, size uint64
	at           func(p *parser, l look) error
	addr, tag    uint64
}

func (p *parser) sortLooks() {
	slices.SortStableFunc(p.looks, func(a, b look) int { return cmp.Compare(a.offset, b.offset) })
}

// lookUpTo takes the looks that start below end. It drops those at bytes that are headers
// or notes, which a pipe may have passed.
func (p *parser) lookUpTo(end uint64) error {
	for ; len(p.looks) > 0 && p.looks[0].offset < end; p.looks = p.looks[1:] {
		l := p.looks[0]
		if l.offset < p.Phoff {
			l.size = min(l.size, p.Phoff-l.offset)
		} else if l.offset < p.tableEnd() {
			continue
		}
		if l.offset >= max(p.notesEnd, p.HeaderSize()) && l.offset < implausibleSize {
			if err := l.at(p, l); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *parser) peek(offset, size uint64) ([]byte, error) {
	return p.source.Peek(int64(offset), int(min(size, stream.MaxPeek)))
}

// planProbes is called once all notes are read.
func (p *parser) planProbes() {
	if !p.whole {
		return
	}
	var wanted []look
	auxv := p.auxv()
	for _, tag := range []uint64{corenote.AuxvRandom, corenote.AuxvPath, corenote.AuxvVDSO} {
		if addr := corenote.AuxvValue(p.Layout, auxv, tag); addr != 0 {
			wanted = append(wanted, look{at: (*parser).probe, addr: addr, tag: tag})
		}
	}
	for i := 0; i < len(p.Segments) && len(wanted) > 0; i++ {
		load := &p.Segments[i]
		for k := len(wanted) - 1; k >= 0 && load.Type == gabi.PT_LOAD; k-- {
			l := &wanted[k]
			// A process can move its vDSO, and put something else there.
			if skip := l.addr - load.Vaddr; skip < load.Filesz && (l.tag != corenote.AuxvVDSO || skip == 0 && load.Flags&gabi.PF_X != 0) {
				if l.offset, l.size = cursor.End(load.Offset, skip), load.Filesz-skip; l.offset >= p.reached {
					p.looks = append(p.looks, *l)
				}
				wanted = slices.Delete(wanted, k, k+1)
			}
		}
	}
	p.planSearch()
	p.sortLooks()
}

// auxv returns the payload of the first NT_AUXV, while the notes are not yet taken apart.
func (p *parser) auxv() []byte {
	for _, run := range p.runs {
		c := cursor.New(run.data, p.Order)
		for n, ok := nextNote(&c); ok; n, ok = nextNote(&c) {
			if n.Is(corenote.Owner, corenote.Auxv) {
				return n.Desc
			}
		}
	}
	return nil
}

func (p *parser) probe(l look) error {
	const size = 16
	data, err := p.peek(l.offset, min(l.size, size))
	if uint64(len(data)) == min(l.size, size) {
		p.Probes = append(p.Probes, Probe{l.tag, l.addr, rule.Excerpt{Offset: int64(l.offset), Bytes: bytes.Clone(data)}})
	}
	return err
}
