package kdump

import (
	"bytes"
	"cmp"
	"runtime"
	"slices"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	// A batch has at most so much data in the file, and stands for at most so much memory.
	batchStored, batchUnpacked = largestBlock, 4 << 20
	// maxBatches bounds the memory. One reader cannot keep more cores busy.
	maxBatches = 32
)

// A batch is a run of pages that one goroutine unpacks, while the next are read.
type batch struct {
	pages []Page
	// span covers the data of the pages that have their own. Of that, data is what the
	// file has; it is not read if there is nothing to unpack.
	span rule.Span
	data []byte
	// repeats marks the pages that are stored just like the packed one before them, as
	// zero pages are if they are not shared. They are not unpacked again.
	repeats []bool

	unpacker unpacker
	running  sync.WaitGroup
}

// A pageReader reads the data in ascending order, and counts the pages in theirs.
type pageReader struct {
	*table
	shared  []byte // the leading page, if the file has it
	sharers uint64
}

func (p *parser) readPages(t *table) error {
	r := pageReader{table: t}
	if t.leading {
		t.end += uint64(p.BlockSize)
		data, err := p.readAt(make([]byte, p.BlockSize), int64(t.start))
		if err != nil {
			return err
		}
		if len(data) == int(p.BlockSize) {
			r.shared = data
		}
	}
	err := r.run()
	if t.end > t.start {
		p.Areas.Data = rule.Span{Offset: int64(t.start), Length: int64(t.end - t.start)}
	}
	if zeros := cursor.LeadingZeros(r.shared); zeros == len(r.shared) {
		p.Census.Zero = r.sharers
	} else if r.sharers <= 1 {
		p.Census.Raw += r.sharers
	} else {
		p.damage = cmp.Or[error](p.damage, findings.Refuse(zeroPage, p.Areas.Data.Field(int64(zeros), 1),
			"the page of zeros that %s share has the byte %#02x", text.Count(r.sharers, "page"), r.shared[zeros]))
	}
	return err
}

// run takes the batches in turn, and counts each before it fills it again.
func (r *pageReader) run() (err error) {
	batches := make([]batch, min(2*runtime.GOMAXPROCS(0), maxBatches))
	var page Page // that did not fit the batch before
	turn := 0
	for ; err == nil && (r.done < r.count || page.At.Length > 0); turn++ {
		b := &batches[turn%len(batches)]
		r.collect(b)
		if err = r.fill(b, &page); err == nil {
			err = r.launch(b)
		}
		if err != nil {
			b.pages = nil
		}
	}
	for i := range batches {
		r.collect(&batches[(turn+i)%len(batches)])
	}
	return err
}

// hasData reports whether a page has data of its own, and is sound so far.
func (t *table) hasData(page *Page) bool { return page.Fault == Sound && !t.shares(page.Descriptor) }

// fill moves pages into a batch, the given one first if it is not zero, and leaves in
// that the first page that does not fit.
func (r *pageReader) fill(b *batch, page *Page) error {
	b.span = rule.Span{}
	for len(b.pages) < batchUnpacked/int(r.BlockSize) {
		if page.At.Length == 0 {
			if r.done == r.count {
				break
			}
			if err := r.next(page); err != nil {
				return err
			}
		}
		if r.hasData(page) {
			first := cmp.Or(b.span.Offset, int64(page.Offset))
			length := int64(page.Offset) + int64(page.Size) - first
			if length > batchStored {
				break
			}
			b.span = rule.Span{Offset: first, Length: length}
		}
		b.pages, page.At = append(b.pages, *page), rule.Span{}
	}
	return nil
}

// read fetches a batch's data, and returns where that or the file ends.
func (r *pageReader) read(b *batch) (end int64, err error) {
	if r.visit == nil && !slices.ContainsFunc(b.pages, func(p Page) bool { return p.Packing != 0 }) {
		return r.source.Section(0, b.span.End()).Size()
	}
	b.data, err = r.readAt(slices.Grow(b.data[:0], int(b.span.Length))[:b.span.Length], b.span.Offset)
	return b.span.Offset + int64(len(b.data)), err
}

func (b *batch) stored(page *Page) []byte {
	return b.data[int64(page.Offset)-b.span.Offset:][:page.Size]
}

// launch reads a batch, pays for it, and sets a goroutine to unpack it.
func (r *pageReader) launch(b *batch) error {
	end, err := r.read(b)
	if err != nil {
		return err
	}
	b.repeats = append(b.repeats[:0], make([]bool, len(b.pages))...)
	var previous *Page
	var cost limit.Steps
	for i := range b.pages {
		switch page := &b.pages[i]; {
		case page.Fault != Sound:
		case r.shares(page.Descriptor):
			if page.Data = r.shared; r.shared == nil {
				page.Fault = Missing
			}
		case int64(page.Offset)+int64(page.Size) > end:
			page.Fault = Missing
		case page.Packing == 0:
			if r.visit != nil {
				page.Data = bytes.Clone(b.stored(page))
			}
		case previous != nil && previous.Packing == page.Packing && bytes.Equal(b.stored(previous), b.stored(page)):
			b.repeats[i] = true
		default:
			previous, cost = page, cost+costOf(page.Descriptor, r.BlockSize)
		}
	}
	if err := limit.Spend(r.limits, cost+limit.Steps(len(b.data))); err != nil || previous == nil {
		return err
	}
	size, keep := int(r.BlockSize), r.visit != nil
	b.running.Go(func() { b.unpack(size, keep) })
	return nil
}

func (b *batch) unpack(size int, keep bool) {
	var data []byte
	var err error
	for i := range b.pages {
		page := &b.pages[i]
		if page.Fault != Sound || page.Packing == 0 {
			continue
		}
		if !b.repeats[i] {
			data, err = b.unpacker.unpack(page.Packing, b.stored(page), size)
		}
		if err != nil {
			page.Fault, page.Cause = Damaged, err
		} else if keep {
			page.Data = bytes.Clone(data)
		}
	}
}

// collect waits for a batch, counts its pages, and empties it.
func (r *pageReader) collect(b *batch) {
	b.running.Wait()
	c := r.Census
	for i := range b.pages {
		switch page := &b.pages[i]; {
		case page.Fault != Sound:
			k := slices.IndexFunc(c.Faults, func(t Tally) bool { return t.First.Fault == page.Fault })
			if k < 0 {
				k, c.Faults = len(c.Faults), append(c.Faults, Tally{})
			}
			c.Faults[k].add(*page, 1)
		case r.shares(page.Descriptor):
			r.sharers++
		case page.Packing == 0:
			c.Raw++
		default:
			c.Packed++
		}
		if r.visit != nil {
			r.visit(b.pages[i])
		}
	}
	b.pages = b.pages[:0]
}
