package recipe

import (
	"bytes"
	"slices"
)

// A rope is bytes, as runs of pieces that repeat. It can stand for a terabyte.
type rope []run

type run struct {
	piece []byte
	times int64
}

func once(data []byte) rope { return rope{{data, 1}} }

// size is how many bytes the rope stands for.
func (r rope) size() (size int64) {
	for _, run := range r {
		size += int64(len(run.piece)) * run.times
	}
	return size
}

// stored is how many it has.
func (r rope) stored() (size int) {
	for _, run := range r {
		size += len(run.piece)
	}
	return size
}

// bytes spells the rope out. If that would add much to it, zstd goes around it first.
func (r rope) bytes() []byte {
	const mostAdded = 2 << 10
	for r.size() > int64(r.stored())+mostAdded {
		r = zstdFrame(r, leastWindow)
	}
	data := make([]byte, 0, r.size())
	for _, run := range r {
		data = append(data, bytes.Repeat(run.piece, int(run.times))...)
	}
	return data
}

func (r rope) repeated(times int64) rope {
	const longest = 1 << 40
	if len(r) != 1 {
		r = once(r.bytes())
	}
	if r.size() == 0 {
		return nil
	}
	return rope{{r[0].piece, r[0].times * min(times, longest/r.size())}}
}

// joined puts ropes end to end, in as few runs as it can.
func joined(ropes ...rope) (all rope) {
	for _, next := range slices.Concat(ropes...) {
		switch last := len(all) - 1; {
		case len(next.piece) == 0 || next.times == 0:
		case last >= 0 && all[last].times == 1 && next.times == 1:
			all[last].piece = slices.Concat(all[last].piece, next.piece)
		default:
			all = append(all, next)
		}
	}
	return all
}

// streams packs each piece by itself, so that a run becomes as many streams.
func (r rope) streams(pack func([]byte) []byte) rope {
	if len(r) == 0 {
		return once(pack(nil))
	}
	packed := make(rope, len(r))
	for i, each := range r {
		packed[i] = run{pack(each.piece), each.times}
	}
	return joined(packed)
}
