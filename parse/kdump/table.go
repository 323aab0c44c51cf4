package kdump

import (
	"cmp"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const perDescriptor limit.Steps = 100

// A table goes through the descriptors, and judges each before its data is read.
type table struct {
	*parser
	descriptors window
	frames      frameList
	count, done uint64

	start uint64 // of the data
	// leading is set if the data starts with a raw page, which may be shared.
	leading bool
	end     uint64 // of the data so far
}

// openTable finds where the descriptors end and the data starts, and passes the former.
func (p *parser) openTable() (*table, error) {
	c, offset := p.Census, p.Areas.Dumped.End()
	t := &table{parser: p, start: uint64(offset) + c.Dumped*descriptorSize, leading: p.Level&sharesZeros != 0}
	first, err := p.descriptorsAt(offset, min(c.Stored, 2))
	if err != nil {
		return nil, err
	}
	t.startAt(first, uint64(offset))
	room := (t.start - uint64(offset)) / descriptorSize
	p.room, t.count, t.end = room, min(c.Stored, room), t.start
	p.Areas.Descriptors = rule.Span{Offset: offset, Length: int64(t.count) * descriptorSize}
	end := p.Areas.Descriptors.End()
	if whole, err := p.has(end); err != nil {
		return nil, err
	} else if !whole {
		return nil, p.cutAhead(p.HeaderFields().BitmapBlocks, "the table of descriptors", end)
	}

	var spare []Descriptor
	if room > c.Dumped {
		c.unclaimed(offset+int64(c.Dumped)*descriptorSize, int64(t.start))
		if spare, err = p.descriptorsAt(end, 1); err != nil {
			return nil, err
		}
	}
	if room < c.Dumped || len(spare) > 0 && spare[0] != (Descriptor{}) {
		p.damage = cmp.Or[error](p.damage, findings.Refuse(pageCount, p.Areas.Dumped, "the second bitmap marks %s, but the data starts after %s",
			text.Count(c.Dumped, "page"), text.Count(room, "descriptor")))
	}
	t.descriptors, t.frames = p.open(p.Areas.Descriptors), frameList{window: p.open(p.Areas.Dumped)}
	return t, limit.Spend(p.limits, perDescriptor.Times(int64(t.count)))
}

// descriptorsAt looks at up to n descriptors, fewer only at the end of the file.
func (p *parser) descriptorsAt(offset int64, n uint64) (list []Descriptor, _ error) {
	data, err := p.source.Peek(offset, int(n)*descriptorSize)
	for ; len(data) >= descriptorSize; data = data[descriptorSize:] {
		list = append(list, p.parseDescriptor(data))
	}
	return list, err
}

// startAt takes the start of the data from the first descriptors if they agree, so that a
// bitmap that is damaged or unfinished does not make every page look misplaced. The first
// page starts the data or follows the zero page, and only one of the two leaves room for
// whole descriptors.
func (t *table) startAt(first []Descriptor, tableAt uint64) {
	if len(first) == 0 {
		return
	}
	block := uint64(t.BlockSize)
	for _, skipped := range []uint64{0, block} {
		start := first[0].Offset - skipped
		fits := tableAt < start && start < implausibleSize && (start-tableAt)%descriptorSize == 0
		if fits && (start == t.start || first[len(first)-1].Offset-start <= 2*block) {
			t.start, t.leading = start, skipped > 0 || first[0].Packing == 0
		}
	}
}

func (t *table) shares(d Descriptor) bool { return t.leading && d.Offset == t.start && d.Packing == 0 }

// next returns the next page, with the fault that its descriptor shows.
func (t *table) next(page *Page) error {
	data, err := t.descriptors.next(descriptorSize)
	if err != nil {
		return err
	}
	*page = Page{Descriptor: t.parseDescriptor(data), At: t.Areas.Descriptors.Field(int64(t.done)*descriptorSize, descriptorSize)}
	t.done++
	if page.Fault = t.judge(page.Descriptor); (page.Fault == Sound || page.Fault == Foreign) && !t.shares(page.Descriptor) {
		t.Census.unclaimed(int64(t.end), int64(page.Offset))
		t.end = page.Offset + uint64(page.Size)
	}
	page.Frame, err = t.frames.next()
	return err
}

func (t *table) judge(d Descriptor) Fault {
	const noPackings = Incomplete | NoVmemmap
	switch {
	case d.Offset == 0 && d.Size == 0:
		return Unwritten
	case d.Packing&(d.Packing-1) != 0, d.Packing&^(t.Status&^noPackings) != 0:
		return BadPacking
	case d.Packing == 0 && d.Size != t.BlockSize, d.Packing != 0 && (d.Size == 0 || d.Size >= t.BlockSize):
		return BadSize
	case t.shares(d):
		return Sound
	case d.Offset < t.end, d.Offset > t.end && t.strays(d):
		return Misplaced
	case d.Packing.Unknown() != 0:
		return Foreign
	}
	return Sound
}

// strays reports whether a page that leaves a gap is alone in that: the next one starts
// before it ends. To follow it would make those after it look misplaced.
func (t *table) strays(d Descriptor) bool {
	for data := range slices.Chunk(t.descriptors.ahead, descriptorSize) {
		if next := t.parseDescriptor(data); !t.shares(next) {
			return t.end <= next.Offset && next.Offset < d.Offset+uint64(d.Size) || d.Offset >= implausibleSize
		}
	}
	return d.Offset >= implausibleSize
}
