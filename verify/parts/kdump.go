package parts

import (
	"fmt"
	"math"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func kdumpParts(f *kdump.File) List {
	area := func(span rule.Span, kind Kind, name string) Part {
		return Part{Span: claim(uint64(span.Offset), uint64(span.Length)), Kind: kind, Name: name}
	}
	a := f.Areas
	header, notes := area(a.Header, Header, "header"), area(a.Notes, Record, "notes")
	existing, dumped := area(a.Existing, Table, "bitmap of pages that exist"), area(a.Dumped, Table, "bitmap of dumped pages")
	descriptors, pages := area(a.Descriptors, Table, "descriptors"), area(a.Data, Data, "pages")

	header.Detail, header.Inside = fmt.Sprint("version ", f.Version), func() List {
		at := f.HeaderFields()
		value := func(span rule.Span, name string, n uint32) Part {
			return fields(span, Header, number(4, name, n)).At(0)
		}
		return listOf(area(between(0, at.Version.Offset), Header, "signature"), value(at.Version, "header_version", f.Version),
			area(between(at.Version.End(), at.Status.Offset), Text, "uname and time"), value(at.Status, "status", uint32(f.Status)),
			value(at.BlockSize, "block_size", f.BlockSize), value(at.SubHeaderBlocks, "sub_hdr_size", f.SubHeaderBlocks),
			value(at.BitmapBlocks, "bitmap_blocks", f.BitmapBlocks), value(at.NarrowFrames, "max_mapnr", f.NarrowFrames))
	}
	notes.Detail, notes.Inside = text.Count(len(f.Notes), "note").String(), func() List { return noteParts(f.Notes, 0) }
	if c := f.Census; c != nil {
		existing.Detail, dumped.Detail = text.Count(c.Existing, "page").String(), text.Count(c.Dumped, "page").String()
		pages.Detail = fmt.Sprintf("%s packed, %s raw, %s zero", text.Number(c.Packed), text.Number(c.Raw), text.Number(c.Zero))
		descriptors.Detail, descriptors.Inside = text.Count(c.Stored, "entry").String(), func() List {
			const size = 24
			return List{int(min(descriptors.Length/size, math.MaxInt32)), func(i int) Part {
				return area(descriptors.Field(size*int64(i), size), Table, fmt.Sprint("descriptor ", i))
			}}
		}
	}
	all := []Part{header, area(a.SubHeader, Header, "sub-header"), notes, existing, dumped, descriptors, pages, area(a.Erasures, Text, "erase list")}
	if a.Info.Offset < a.Notes.Offset || a.Info.End() > a.Notes.End() { // it is no note's payload
		all = append(all, area(a.Info, Text, "VMCOREINFO"))
	}
	return listOf(all...)
}
