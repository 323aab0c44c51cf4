package flattened

import (
	"cmp"
	"container/heap"
	"io"
	"math"
	"slices"
	"sort"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
)

// A piece is a range of the dump, and where its first byte is stored in the flattened file.
type piece struct {
	start, end, stored int64
}

// A content is the dump that some records make up.
type content struct {
	source io.ReaderAt
	limits parse.Limits
	pieces []piece // ascending, and disjoint
}

// newContent sweeps over the records, and at each byte lets the latest count.
func newContent(source io.ReaderAt, limits parse.Limits, records []piece) *content {
	slices.SortFunc(records, func(a, b piece) int { return cmp.Compare(a.start, b.start) })
	c := &content{source: source, limits: limits, pieces: make([]piece, 0, len(records))}
	var open latestFirst
	for at := int64(0); len(records) > 0 || len(open) > 0; {
		next := int64(math.MaxInt64)
		if len(records) > 0 {
			next = records[0].start
		}
		switch {
		case len(open) > 0 && open[0].end <= at:
			heap.Pop(&open)
		case len(open) == 0 || next <= at:
			heap.Push(&open, &records[0])
			at, records = next, records[1:]
		default:
			top := open[0]
			c.pieces = append(c.pieces, piece{at, min(top.end, next), top.stored + at - top.start})
			at = min(top.end, next)
		}
	}
	return c
}

func (c *content) size() int64 {
	if len(c.pieces) == 0 {
		return 0
	}
	return c.pieces[len(c.pieces)-1].end
}

// ReadAt reads what lies below the size.
func (c *content) ReadAt(out []byte, offset int64) (n int, _ error) {
	first := sort.Search(len(c.pieces), func(i int) bool { return c.pieces[i].end > offset })
	for _, p := range c.pieces[first:] {
		hole := out[n:][:min(max(p.start-offset-int64(n), 0), int64(len(out)-n))]
		if err := limit.Spend(c.limits, limit.Steps(len(hole))); err != nil {
			return n, err
		}
		clear(hole)
		if n += len(hole); n == len(out) {
			break
		}
		at := offset + int64(n)
		got, err := c.source.ReadAt(out[n:][:min(p.end-at, int64(len(out)-n))], p.stored+at-p.start)
		if n += got; err != nil {
			return n, err
		}
	}
	return n, nil
}

// latestFirst is a heap of records.
type latestFirst []*piece

func (h *latestFirst) Len() int           { return len(*h) }
func (h *latestFirst) Less(i, k int) bool { return (*h)[i].stored > (*h)[k].stored }
func (h *latestFirst) Swap(i, k int)      { (*h)[i], (*h)[k] = (*h)[k], (*h)[i] }

func (h *latestFirst) Push(record any) {
	p, _ := record.(*piece)
	*h = append(*h, p)
}

func (h *latestFirst) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil // nobody looks at it
}
