package main

// properties stands for the tests of package props, as a bug's finder.
const properties = "props"

// A bug is one edit of one file, and the fuzz target or the properties that must find it.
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
			"BTF: the cycle guard misses a struct that holds itself", properties,
			"verify/btfcheck/members.go", "s.core >= t.ID", "s.core > t.ID",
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
			"kcdata: a nested buffer's padding is lost", properties,
			"parse/kcdata/parse.go", "it.Payload = it.Payload[len(data):]", "it.Payload = nil",
		},
		{
			"panic buffer: a section's end is a 32-bit sum", "FuzzPanicModel",
			"parse/paniclog/parse.go", "if span.End() > b.Size &&", "if int64(s.Offset+s.Length) > b.Size &&",
		},
		{
			"ext paniclog: the zeros of a cut-off are lost", properties,
			"parse/paniclog/ext.go", "\tb.Zeros(uint64(l.Unused))\n", "",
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
			"job archive: a core of odd size is not padded", properties,
			"parse/zxdump/writejob.go", "\t\t\tout.write([]byte(\"\\n\")[:p.size%2])\n", "",
		},
		{
			"task reader: a cycle of jobs is not cut", "FuzzJobTreeModel",
			"parse/zxdump/holder.go", "delete(parents, lowest)", "_ = lowest",
		},
		{
			"libinfo: Arm's padding is lost", properties,
			"parse/libinfo/encode.go", "if r.Padded {", "if false {",
		},
	}
}
