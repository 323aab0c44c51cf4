package main

import (
	"bytes"
	gabi "debug/elf"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

const (
	million = 1_000_000
	// bombBytes is what a bomb unpacks to, for each unit of its size.
	bombBytes = 2000
	// mostItems is within the kernel's vlen.
	mostItems = 50_000

	unknownType kcdata.Type = 0x7000
	tInt        btf.TypeID  = 1
)

// A hostile is an input that is built to be dear. Its name is that for the size of a million.
type hostile struct {
	name  string
	build func(n int) []byte
}

// hostileMetadata is dear to parse, to judge or to show.
func hostileMetadata() []hostile {
	return slices.Concat(hostileBTF(), hostileObjects(), hostileXNU(), hostileELF())
}

// types returns a builder of BTF that starts with an int.
func types(add func(b *btfbuild.Builder, n int)) func(int) []byte {
	return func(n int) []byte {
		b := btfbuild.New()
		b.Int("int", 4, btf.Signed)
		add(b, n)
		return b.Encode()
	}
}

func hostileBTF() []hostile {
	return []hostile{
		{"BTF: a chain of a million qualifiers", types(func(b *btfbuild.Builder, n int) {
			for range n {
				b.Const(b.Next() + 1)
			}
			b.Const(tInt)
		})},
		{"BTF: a million structs that hold each other in a ring", types(func(b *btfbuild.Builder, n int) {
			for range n {
				b.Struct("", 4, btf.Member{Type: b.Next() + 1})
			}
			b.Const(tInt + 1)
		})},
		{"BTF: a graph that doubles at each of 400,000 levels", types(func(b *btfbuild.Builder, n int) {
			inner := b.Struct("", 0)
			for range 2 * n / 5 {
				inner = b.Struct("", 0, btf.Member{Type: inner}, btf.Member{Type: inner})
			}
		})},
		{"BTF: 400,000 structs with a lock and a graph that doubles 30 times", types(func(b *btfbuild.Builder, n int) {
			lock, inner := b.Struct("bpf_spin_lock", 4), b.Struct("", 0)
			for range 30 {
				inner = b.Struct("", 0, btf.Member{Type: inner}, btf.Member{Type: inner})
			}
			for range 2 * n / 5 {
				b.Struct("", 4, btf.Member{Type: inner}, btf.Member{Type: lock})
			}
		})},
		{"BTF: a million members that name one string of 1 MB", types(func(b *btfbuild.Builder, n int) {
			member := b.Member(strings.Repeat("n", n), tInt, 0)
			for range max(n/mostItems, 1) {
				b.Union("", 4, slices.Repeat([]btf.Member{member}, min(n, mostItems))...)
			}
		})},
		{"BTF: a million functions with one prototype of 50,000 parameters", types(func(b *btfbuild.Builder, n int) {
			param := b.Param("p", tInt)
			function := btf.Record{Kind: btf.KindFunc, Name: param.Name, Target: b.Proto(tInt, slices.Repeat([]btf.Param{param}, min(n/20, mostItems))...)}
			b.Types = append(b.Types, slices.Repeat([]btf.Record{function}, n)...)
		})},
	}
}

// longNames returns a table of names of 1,023 bytes that differ only at their ends, and a function that picks one.
func longNames() (table []byte, pick func(i int) uint32) {
	const count, size = 4096, 1024
	table = []byte{0}
	for i := range count {
		table = fmt.Appendf(table, "%s%07d\x00", strings.Repeat("a", size-8), i)
	}
	return table, func(i int) uint32 { return 1 + size*(uint32(i)*2654435761>>20) }
}

func hostileObjects() []hostile {
	const sectionSize, symbolSize, typesSection = 64, 24, 1
	layout := elf.Layout{Class: gabi.ELFCLASS64}
	names, pick := longNames()
	// compiled returns a BPF object whose section 2 holds the long names of its symbols and of any more sections.
	compiled := func(types, symbols []byte, more int) []byte {
		data := elf.Draft{Layout: layout, Type: gabi.ET_REL, Machine: gabi.EM_BPF, Sections: []elf.DraftSection{
			{Name: btf.SectionName, Data: types}, {Name: ".strtab", Type: gabi.SHT_STRTAB, Data: append(slices.Clip(names), ".BTF\x00"...)},
			{Name: ".symtab", Type: gabi.SHT_SYMTAB, Data: symbols},
		}}.Encode()
		o := must(elf.Open(bytes.NewReader(data), parse.Limits{}))
		defer o.Close()
		table := o.Sections[:4]
		table[0].Size, table[typesSection].NameOffset, table[3].Link = uint64(len(table)+more), uint32(len(names)), 2
		o.Shnum, o.Shstrndx = 0, 2
		data = slices.Grow(append(o.Encode(), data[o.HeaderSize():o.Shoff]...), (len(table)+more)*sectionSize)
		for _, s := range table {
			data = o.AppendSection(data, s)
		}
		for i := range more {
			data = o.AppendSection(data, elf.Section{NameOffset: pick(i), Type: gabi.SHT_PROGBITS})
		}
		return data
	}
	none := make([]byte, symbolSize)
	return []hostile{
		{"object: a million symbols with long names that are nearly alike", func(n int) []byte {
			symbols := cursor.Builder{Data: slices.Clone(none)}
			for i := range n {
				symbols.U32(pick(i))
				symbols.U16(uint16(gabi.ST_INFO(gabi.STB_GLOBAL, gabi.STT_OBJECT)))
				symbols.U16(typesSection)
				symbols.Zeros(16)
			}
			return compiled(smallBTF(), symbols.Data, 0)
		}},
		{"object: a million sections with such names", func(n int) []byte { return compiled(smallBTF(), none, n) }},
		{"object: a million pointers", func(n int) []byte {
			return compiled(types(func(b *btfbuild.Builder, n int) {
				b.Types = append(b.Types, slices.Repeat([]btf.Record{{Kind: btf.KindPtr, Target: tInt}}, n)...)
			})(n), none, 0)
		}},
		{"object: prototypes with a million parameters in all", func(n int) []byte {
			return compiled(types(func(b *btfbuild.Builder, n int) {
				for range max(n/mostItems, 1) {
					b.Proto(tInt, slices.Repeat([]btf.Param{b.Param("p", tInt)}, mostItems)...)
				}
			})(n), none, 0)
		}},
	}
}

func items(add func(b *kcdata.Builder, n int)) func(int) []byte {
	return func(n int) []byte {
		b := kcdata.NewBuilder(kcdata.Stackshot)
		add(b, n)
		return must(b.Buffer()).Encode()
	}
}

func hostileXNU() []hostile {
	return []hostile{
		{"kcdata: 900,000 values of one name", items(func(b *kcdata.Builder, n int) {
			for range 9 * n / 10 {
				b.Uint32("same", 1)
			}
		})},
		{"kcdata: containers nested a million deep", items(func(b *kcdata.Builder, n int) {
			for range n {
				b.Open(unknownType, 1)
			}
			for range n {
				b.Close()
			}
		})},
		{"kcdata: buffers nested a million deep", func(n int) []byte {
			empty := items(func(*kcdata.Builder, int) {})(0)
			begin, end := empty[:kcdata.HeaderSize], empty[kcdata.HeaderSize:]
			var data []byte
			for inside := n; inside > 0; inside-- {
				data = binary.LittleEndian.AppendUint32(append(data, begin...), uint32(kcdata.Nested))
				data = append(binary.LittleEndian.AppendUint32(data, uint32((3*inside-1)*kcdata.HeaderSize)), make([]byte, 8)...)
			}
			return slices.Concat(data, empty, bytes.Repeat(end, n))
		}},
		{"kcdata: an array of a million elements, of a type with 50,000 fields", items(func(b *kcdata.Builder, n int) {
			b.Define(kcdata.Definition{Type: unknownType, Fields: slices.Repeat([]kcdata.Field{{Kind: kcdata.Uint8, Size: 1}}, n/20)})
			b.Array(unknownType, uint32(n), make([]byte, n))
		})},
	}
}

func object(name string, content []byte) []byte {
	return elf.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_EXEC, Sections: []elf.DraftSection{{Name: name, Data: content}}}.Encode()
}

func libraries(records ...libinfo.Record) []byte {
	return object(libinfo.SectionName, (&libinfo.Section{Headers: []libinfo.Header{{Version: libinfo.Version1, Records: records}}}).Encode())
}

func hostileELF() []hostile {
	draft := func(segments ...core.DraftSegment) []byte {
		return core.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Machine: gabi.EM_X86_64, Count: core.CountBeforeTable, Segments: segments}.Encode()
	}
	return []hostile{
		{"core: a million overlapping segments, in no order", func(n int) []byte {
			segments := make([]core.DraftSegment, n)
			for i := range segments {
				scattered := uint64(uint32(i) * 2654435761)
				segments[i].Prog = elf.Prog{Type: gabi.PT_LOAD, Vaddr: scattered, Memsz: 1 << 32, Offset: scattered % uint64(n), Filesz: uint64(n)}
			}
			return draft(segments...)
		}},
		{"core: a million notes", func(n int) []byte {
			notes := bytes.Repeat(core.EncodeNotes(parse.LittleEndian, core.NewNote("CORE", gabi.NT_PRSTATUS, nil)), n)
			return draft(core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_NOTE}, Data: notes})
		}},
		{"archive: nested a million deep", func(n int) (data []byte) {
			const level = len(ar.Magic) + ar.HeaderSize
			for inside := n - 1; inside >= 0; inside-- {
				data = ar.Zircon.AppendHeader(append(data, ar.Magic...), "core.1.a", 0, int64(inside*level+len(ar.Magic)))
			}
			return append(data, ar.Magic...)
		}},
		{"archive: flattened, with a chain of 100,000 jobs", func(n int) []byte {
			job := zxdump.NewJob(1, "leaf")
			for koid := range zxdump.KOID(n / 10) {
				parent := zxdump.NewJob(koid+2, "job")
				parent.AddChild(job)
				job = parent
			}
			var archive bytes.Buffer
			succeed(zxdump.Writer{Flatten: true}.WriteJob(&archive, job))
			return archive.Bytes()
		}},
		{"libinfo: a million records of one type", func(n int) []byte {
			return libraries(slices.Repeat([]libinfo.Record{libinfo.String(libinfo.Comment, "x")}, n)...)
		}},
	}
}

// bomb returns streams, end to end, that unpack to head and then to zeros.
func bomb(tool string, head []byte, n int) []byte {
	const pieces = 100
	zeros := filter(make([]byte, n*bombBytes/pieces), tool, "-c")
	return append(filter(head, tool, "-c"), bytes.Repeat(zeros, pieces)...)
}

// distantTable returns the header of an object whose section table comes last, so that all before it must be kept.
func distantTable(size int) []byte {
	return elf.Header{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_EXEC, Shoff: uint64(size - 64), Shentsize: 64, Shnum: 1}.Encode()
}

func bombs() (all []hostile) {
	for _, tool := range []string{"gzip", "zstd", "xz", "lz4", "bzip2"} {
		all = append(all,
			hostile{fmt.Sprintf("bomb: 2 GB of BTF in %s", tool), func(n int) []byte { return bomb(tool, smallBTF(), n) }},
			hostile{fmt.Sprintf("bomb: 2 GB of ELF object in %s", tool), func(n int) []byte { return bomb(tool, distantTable(n*bombBytes), n) }})
	}
	stackshot := items(func(b *kcdata.Builder, n int) { b.Item(unknownType, make([]byte, n*bombBytes/2)).Compress() })
	buffer := func(p paniclog.Panic) []byte { return must(new(paniclog.Registry).Buffer(p)).Encode() }
	return append(all,
		hostile{"bomb: 2 GB of kcdata in gzip", func(n int) []byte { return bomb("gzip", items(func(*kcdata.Builder, int) {})(0), n) }},
		hostile{"bomb: 2 GB of panic buffer in gzip", func(n int) []byte { return bomb("gzip", buffer(paniclog.Panic{}), n) }},
		hostile{"bomb: a compressed stackshot of 1 GB", stackshot},
		hostile{"bomb: the same in a panic buffer", func(n int) []byte { return buffer(paniclog.Panic{Size: 8 << 20, Stackshot: stackshot(n)}) }},
		hostile{"bomb: a configuration of 2 GB in libinfo", func(n int) []byte {
			return libraries(libinfo.Record{Type: libinfo.UKConfigGz, Data: bomb("gzip", nil, n)})
		}},
		hostile{"bomb: gzip nested 1,000 deep", func(n int) []byte {
			data := smallBTF()
			for range n / 1000 {
				data = packtest.Gzip(data)
			}
			return data
		}})
}
