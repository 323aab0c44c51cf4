package program

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

type line struct {
	btf.LineInfo
	from PC
}

func (r *reader) readExt(ext *btf.Ext) {
	eachRecord(r, ext.Funcs, func(i btf.FuncInfo) uint32 { return i.Instruction }, func(pc PC, f *Function, info btf.FuncInfo) {
		if t := r.Types.Type(info.Type); pc == f.Start && t.Kind() == btf.KindFunc && t.Inner().Kind() == btf.KindFuncProto {
			f.Prototype, f.IsGlobal = t.Inner(), f.IsGlobal && t.Linkage() == btf.Global
		}
	})
	r.lines = make([]line, 0, countRecords(ext.Lines))
	eachRecord(r, ext.Lines, func(i btf.LineInfo) uint32 { return i.Instruction }, func(pc PC, _ *Function, info btf.LineInfo) {
		if info.Line > 0 { // or the compiler has merged the code of several
			r.lines = append(r.lines, line{info, pc})
		}
	})
	slices.SortStableFunc(r.lines, func(a, b line) int { return cmp.Compare(a.from, b.from) })
	r.Relocations = make([]Relocation, 0, countRecords(ext.Relocations))
	eachRecord(r, ext.Relocations, func(c btf.Relocation) uint32 { return c.Instruction }, func(pc PC, f *Function, c btf.Relocation) {
		r.Relocations = append(r.Relocations, Relocation{c, pc, f})
		r.Code[pc].IsUntrusted = !hasTrustedMembers(string(ctype.Essential(r.Types.Type(c.Type).Name())))
	})
}

// hasTrustedMembers reports whether a struct may be a context, or one that some release of
// kernel/bpf/verifier.c lists with BTF_TYPE_SAFE_TRUSTED.
func hasTrustedMembers(name string) bool {
	return strings.HasPrefix(name, "bpf_") || strings.HasPrefix(name, "scx_") || strings.HasSuffix(name, "_md") ||
		slices.Contains([]string{"linux_binprm", "file", "dentry", "socket"}, name)
}

func countRecords[R btf.ExtRecord](part btf.ExtPart[R]) (n int) {
	for _, block := range part.Blocks {
		n += len(block.Records)
	}
	return n
}

// eachRecord visits the records that are about an instruction of some function.
func eachRecord[R btf.ExtRecord](r *reader, part btf.ExtPart[R], offset func(R) uint32, visit func(pc PC, in *Function, record R)) {
	for _, block := range part.Blocks {
		if !r.Spend(2 * meter.PerName) {
			return
		}
		section, _ := r.file.SectionNamed(objfile.Name(r.Types.Spec, block.Section))
		for _, record := range block.Records {
			pc, ok := r.locate(section, uint64(offset(record)))
			if f := r.FunctionAt(pc); ok && f != nil {
				visit(pc, f, record)
			}
		}
	}
}

// Source returns the line that an instruction of a function was compiled from, if the object tells.
func (o *Object) Source(f *Function, pc PC) rule.Source {
	const longestPath, longestText = 1024, 160
	next, _ := slices.BinarySearchFunc(o.lines, pc+1, func(l line, pc PC) int { return cmp.Compare(l.from, pc) })
	if next == 0 || o.lines[next-1].from < f.Start {
		return rule.Source{}
	}
	l, spec := o.lines[next-1], o.Types.Spec
	if len(spec.Name(l.File, 1)) == 0 {
		return rule.Source{}
	}
	return rule.Source{
		File: text.Escape(string(spec.Name(l.File, longestPath))), Line: int(l.Line), Column: int(l.Column),
		Text: text.Escape(strings.Join(strings.Fields(string(spec.Name(l.Text, longestText))), " ")),
	}
}
