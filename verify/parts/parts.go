// Package parts says where the parts of a file lie: its layers, headers, tables, records
// and data, down to single fields. It takes the model of a report that was made with
// [verify.Options.KeepModel], and goes as far as the file could be read.
//
// A part is made only when it is asked for, so a million records cost little.
package parts

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Kind says what sort of bytes a part holds.
type Kind string

// The kinds.
const (
	Header Kind = "header"
	Table  Kind = "table"  // entries of one size, which say where other parts lie
	Record Kind = "record" // a type, a note, an item, or a run of those
	Text   Kind = "text"
	Data   Kind = "data"   // memory, code, or whatever else has no structure that is checked
	Member Kind = "member" // a file in an archive or a container
	Packed Kind = "packed" // the parts inside it count from the start of what it unpacks to
)

// A Part is a run of bytes that has a meaning.
type Part struct {
	// Span is what the file claims for the part, which may lie past the end, or overlap
	// others. It counts as a finding's does: from the start of the file, or of the
	// innermost unpacked bytes.
	rule.Span
	Kind Kind
	// Name is short, such as "segment 4", and Detail says more. Both are printable.
	Name, Detail string
	// Layer is what [rule.Finding.Within] calls the part, if it names it.
	Layer string
	// Size is how many bytes a packed part unpacks to, or -1 if that is not known.
	Size int64
	// Unpacked holds them, if the model does.
	Unpacked []byte
	// Inside lists the parts in this one. It is nil if the model knows of none.
	Inside func() List
}

// A List holds parts in the order of their offsets.
type List struct {
	Len int
	At  func(i int) Part
}

// listOf sorts parts, and leaves the empty ones out.
func listOf(parts ...Part) List {
	return sorted(slices.DeleteFunc(parts, func(p Part) bool { return p.Length <= 0 }))
}

func sorted(parts []Part) List {
	slices.SortStableFunc(parts, func(a, b Part) int { return cmp.Compare(a.Offset, b.Offset) })
	return each(parts, func(_ int, p *Part) Part { return *p })
}

// each lists a part for each item.
func each[Item any](items []Item, part func(i int, item *Item) Part) List {
	return List{len(items), func(i int) Part { return part(i, &items[i]) }}
}

// then returns l, followed by another list.
func (l List) then(next List) List {
	return List{l.Len + next.Len, func(i int) Part {
		if i < l.Len {
			return l.At(i)
		}
		return next.At(i - l.Len)
	}}
}

// Moved returns the parts of something that starts at an offset, counted from the start
// of what holds it.
func (l List) Moved(offset int64) List {
	return List{l.Len, func(i int) Part {
		p := l.At(i)
		p.Offset += offset
		if inside := p.Inside; inside != nil && p.Kind != Packed {
			p.Inside = func() List { return inside().Moved(offset) }
		}
		return p
	}}
}

// farthest bounds what a file can claim, so that no sum of offsets overflows.
const farthest = 1 << 52

// claim returns the span that two fields of a file claim.
func claim(offset, length uint64) rule.Span {
	return rule.Span{Offset: int64(min(offset, farthest)), Length: int64(min(length, farthest))}
}

// between returns the span from one offset up to another.
func between(start, end int64) rule.Span { return rule.Span{Offset: start, Length: end - start} }

// A field is a part that follows the one before it.
type field struct {
	size         int64
	name, detail string
}

func number[N ~uint8 | ~uint16 | ~uint32 | ~uint64](size int64, name string, value N) field {
	if uint64(value) < 10 {
		return field{size, name, fmt.Sprint(uint64(value))}
	}
	return field{size, name, fmt.Sprintf("%d (%#[1]x)", uint64(value))}
}

// fields lists those of the fields that start in a span.
func fields(in rule.Span, kind Kind, all ...field) List {
	parts, offset := make([]Part, len(all)), in.Offset
	for i, f := range all {
		parts[i] = Part{Span: between(offset, min(offset+f.size, in.End())), Kind: kind, Name: f.name, Detail: f.detail}
		offset += f.size
	}
	return listOf(parts...)
}
