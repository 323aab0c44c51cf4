package loading

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/lazy"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/reading"
)

// Whole hands the kernel all the types at once, under the ids that they have.
func (e *Edit) Whole(version kernel.Version) ([]rule.Finding, error) {
	d := e.downgrade(version, func(btf.TypeID) bool { return true })
	switch {
	case d.err != nil:
	case d.hasReplaced:
		d.hand(d.pack(d.encode()))
	default:
		if e.unchanged.input == nil {
			e.unchanged = d.pack(d.encode())
		}
		d.hand(e.unchanged)
	}
	return d.All(), d.err
}

// A parcel is BTF that a kernel gets.
type parcel struct {
	data    []byte
	input   *kernel.Input // of data
	purpose string        // empty if it is the whole object's
	origins []btf.TypeID  // by id, if the types were numbered anew
}

// pack takes the kernel to have the byte order of the BTF, since a loader swaps or refuses any other.
func (e *Edit) pack(data []byte) parcel {
	o := e.object
	return parcel{data: data, input: kernel.NewInput(&reading.BTF{Data: data, Limits: o.Limits}, o.Spec.Header.Order)}
}

func (p parcel) origin(id btf.TypeID) btf.TypeID {
	if uint64(id) < uint64(len(p.origins)) {
		return p.origins[id]
	}
	return id
}

// hand reports whether the kernel takes a parcel, and if not, why.
func (d *downgrade) hand(p parcel) (taken bool) {
	o := d.object
	refusal := p.input.Load(d.version)
	if refusal == nil {
		return true
	}
	f := *refusal
	if f.Errno != "" { // and not a limit
		f.Message = fmt.Sprintf("as %s hands it over%s, %s", o.Loader, p.purpose, p.renumber(f.Message))
	}
	handed, _ := btf.Parse(p.data, nil, o.Limits) // as far as the kernel got
	d.List.Add(d.traceBack(f, p, handed))
	return false
}

// typeMentions matches the ids in a message. A quoted name is matched only to be passed over.
var typeMentions = lazy.Pattern(`"(\\.|[^"])*"|type \d+|\d+( -> (\d+|\.\.\.))+`)

// renumber gives the types in a message the ids that they have in the file.
func (p parcel) renumber(message string) string {
	if p.origins == nil {
		return message
	}
	return typeMentions().ReplaceAllStringFunc(message, func(match string) string {
		words := strings.Split(match, " ")
		for i, word := range words {
			if id, err := strconv.ParseUint(word, 10, 32); err == nil && match[0] != '"' {
				words[i] = fmt.Sprint(p.origin(btf.TypeID(id)))
			}
		}
		return strings.Join(words, " ")
	})
}

// traceBack moves a finding from the BTF that was handed over to that of the file.
func (d *downgrade) traceBack(f rule.Finding, p parcel, handed *btf.Spec) rule.Finding {
	for t := range handed.Types() {
		if f.Where != "" && f.Offset < t.Span().End() {
			return d.traceType(f, t, p.origin(t.ID))
		}
	}
	// Whatever else is wrong lies in the header, or is measured from the end.
	if size := int64(len(d.object.Spec.Bytes())); f.Offset >= int64(handed.Header.Len) {
		f.Offset = max(f.Offset+size-int64(len(p.data)), 0)
		f.Length = min(f.Length, size-f.Offset)
	}
	return f
}

func (d *downgrade) traceType(f rule.Finding, handed btf.Type, id btf.TypeID) rule.Finding {
	o := d.object
	if id >= o.Spec.EndID() {
		f.Span, f.Where = btf.TypeSection.Fields(), fmt.Sprintf("%s, which %s adds", f.Where, o.Loader)
		f.Hint = "libbpf gives the stand-ins in .ksyms the first 32-bit INT as their type, so the object must have one"
		return f
	}
	site, original := o.Site(id), o.Spec.Type(id)
	head, inside := site.Span(), f.Offset-handed.Span().Offset
	f.Offset = head.Offset + inside
	if size := int64(handed.Kind().Layout().PerItem); size > 0 && inside >= head.Length {
		item := uint32((inside - head.Length) / size)
		if origins := d.origins[id]; origins != nil {
			item = origins[item]
		}
		site = site.Item(item)
		f.Offset = site.Span().Offset + (inside-head.Length)%size
	}
	f.Offset = min(f.Offset, original.Span().End())
	f.Length, f.Where = min(f.Length, original.Span().End()-f.Offset), site.String()
	return f
}
