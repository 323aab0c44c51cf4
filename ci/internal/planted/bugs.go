package main

// A bug is one edit of one file, and the fuzz target that must find it.
type bug struct {
	name, finder     string
	file, old, wrong string
}

func bugs() []bug {
	return []bug{
		{
			"BTF: a record's end is not checked", "FuzzBTF",
			"parse/btf/parse.go", " || next > uint64(len(records)) {", " {",
		},
		{
			"BTF: an entry's end is a 32-bit sum", "FuzzBTFGraph",
			"verify/btfcheck/variables.go", "end := uint64(e.Offset) + uint64(e.Size)", "end := uint64(e.Offset + e.Size)",
		},
		{
			"kernel profile: the header's length is not checked", "FuzzBTFKernel",
			"verify/btfcheck/internal/kernel/header.go", "len(data) < preambleSize", "len(data) < 2",
		},
		{
			".BTF.ext: the gap before a part is lost", "FuzzBTFExt",
			"parse/btf/extparse.go", "\t\tb.Bytes(p.Gap)\n", "\t\tb.Zeros(uint64(len(p.Gap)))\n",
		},
		{
			"kcdata: the pad count is not checked", "FuzzKCData",
			"parse/kcdata/item.go", "it.Payload[:max(size-pad, 0)]", "it.Payload[:size-pad]",
		},
		{
			"kcdata: an array's size is a 32-bit product", "FuzzKCData",
			"parse/kcdata/item.go", "used := count * uint64(a.ElementSize)", "used := uint64(a.Count * uint32(a.ElementSize))",
		},
		{
			"panic buffer: a section's end is a 32-bit sum", "FuzzPanicModel",
			"parse/paniclog/parse.go", "if span.End() > b.Size &&", "if int64(s.Offset+s.Length) > b.Size &&",
		},
		{
			"core: a segment's end wraps", "FuzzCore",
			"parse/core/core.go", "if f.Size < 0 {", "if f.Size < 0 || p.Offset+p.Filesz <= uint64(f.Size) {",
		},
		{
			"core: a note's padding is lost", "FuzzCore",
			"parse/core/note.go", "b.Bytes(n.DescPad[:cursor.Padding(uint64(len(n.Desc)), noteAlign)])", "b.Align(noteAlign)",
		},
		{
			"ELF: the index of the name table is off by one", "FuzzELF",
			"parse/elf/object.go", "case index >= uint64(len(o.Sections)):", "case index > uint64(len(o.Sections)):",
		},
		{
			"task reader: a cycle of jobs is not cut", "FuzzJobTreeModel",
			"parse/zxdump/holder.go", "delete(parents, lowest)", "_ = lowest",
		},
	}
}
