package btfshow

import (
	"fmt"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// bpftool does not list .BTF.ext, so its listing follows that of the types, in a like manner.
// An instruction is given by its number in its section, as llvm-objdump does.

const instructionSize = 8

func relocationName(kind btf.RelocationKind) string {
	names := [...]string{
		"byte_off", "byte_sz", "field_exists", "signed", "lshift_u64", "rshift_u64",
		"local_type_id", "target_type_id", "type_exists", "type_size", "enumval_exists", "enumval_value", "type_matches",
	}
	if kind > btf.TypeMatches {
		return fmt.Sprint("kind_", uint32(kind))
	}
	return names[kind]
}

type extNames struct{ *btfcheck.Ext }

func (e extNames) name(offset btf.NameOffset) string { return string(appendName(nil, e.Types, offset)) }

// text is a name for which the offset 0 means no text, and not an anonymous thing.
func (e extNames) text(offset btf.NameOffset) string {
	if offset == 0 {
		return ""
	}
	return e.name(offset)
}

func (e extNames) typeName(id btf.TypeID) string {
	if t := e.Types.Type(id); t.ID != btf.Void {
		return e.name(t.Name())
	}
	return "(invalid)"
}

// answers visits what each target says to a relocation, which is counted through all blocks.
func (e extNames) answers(n int, visit func(target string, r btfcheck.Resolution)) {
	for _, t := range e.Targets {
		if n < len(t.Relocations) {
			visit(t.Target, t.Relocations[n])
		}
	}
}

// ObjectText lists an object's types, and then its .BTF.ext.
func ObjectText(out *emit.Text, ext *btfcheck.Ext) {
	Text(out, ext.Types)
	e := extNames{ext}
	partText(out, e, btf.FuncPart, ext.Funcs, func(_ int, r btf.FuncInfo) {
		out.Line("\t%d: '%s' type_id=%d", r.Instruction/instructionSize, e.typeName(r.Type), r.Type)
	})
	partText(out, e, btf.LinePart, ext.Lines, func(_ int, r btf.LineInfo) {
		out.Line("\t%d: %s:%d:%d %s", r.Instruction/instructionSize, e.text(r.File), r.Line, r.Column, strings.Join(strings.Fields(e.text(r.Text)), " "))
	})
	partText(out, e, btf.RelocationPart, ext.Relocations, func(n int, r btf.Relocation) {
		out.Line("\t%d: %s %s type_id=%d access='%s'", r.Instruction/instructionSize, relocationName(r.Kind), e.Subject(r), r.Type, e.text(r.Access))
		e.answers(n, func(target string, answer btfcheck.Resolution) {
			if answer.Failure != "" {
				out.Line("\t\t%s: fails: %s", target, answer.Failure)
			} else {
				out.Line("\t\t%s: %d", target, int64(answer.Value))
			}
		})
	})
}

func partText[R btf.ExtRecord](out *emit.Text, e extNames, id btf.ExtPartID, part btf.ExtPart[R], record func(n int, r R)) {
	n := 0
	for _, block := range part.Blocks {
		if out.Stopped() {
			return
		}
		out.Line("%s for '%s':", id, e.name(block.Section))
		for i := 0; i < len(block.Records) && !out.Stopped(); i, n = i+1, n+1 {
			record(n, block.Records[i])
		}
	}
}

// ObjectJSON lists an object's types as [JSON] does, and its .BTF.ext under the key "ext".
func ObjectJSON(out *emit.JSON, ext *btfcheck.Ext) {
	out.Object(func() {
		types(out, ext.Types)
		out.Key("ext").Object(func() { extJSON(out, extNames{ext}) })
	})
}

func extJSON(out *emit.JSON, e extNames) {
	partJSON(out.Key("func_info"), e, e.Funcs, func(_ int, r btf.FuncInfo) {
		out.Key("insn").Uint(uint64(r.Instruction / instructionSize))
		out.Key("type_id").Uint(uint64(r.Type))
		out.Key("name").String(e.typeName(r.Type))
	})
	partJSON(out.Key("line_info"), e, e.Lines, func(_ int, r btf.LineInfo) {
		out.Key("insn").Uint(uint64(r.Instruction / instructionSize))
		out.Key("file").String(e.text(r.File))
		out.Key("line").Uint(uint64(r.Line))
		out.Key("column").Uint(uint64(r.Column))
		out.Key("text").String(e.text(r.Text))
	})
	partJSON(out.Key("core_relos"), e, e.Relocations, func(n int, r btf.Relocation) {
		out.Key("insn").Uint(uint64(r.Instruction / instructionSize))
		out.Key("kind").String(relocationName(r.Kind))
		out.Key("type_id").Uint(uint64(r.Type))
		out.Key("access").String(e.text(r.Access))
		out.Key("subject").String(e.Subject(r))
		if e.Targets != nil {
			out.Key("targets").Array(func() {
				e.answers(n, func(target string, answer btfcheck.Resolution) { answerJSON(out, target, answer) })
			})
		}
	})
}

func answerJSON(out *emit.JSON, target string, answer btfcheck.Resolution) {
	out.Object(func() {
		if out.Key("name").String(target); answer.Failure != "" {
			out.Key("failure").String(answer.Failure)
		} else {
			out.Key("value").Int(int64(answer.Value))
		}
	})
}

func partJSON[R btf.ExtRecord](out *emit.JSON, e extNames, part btf.ExtPart[R], record func(n int, r R)) {
	n := 0
	out.Array(func() {
		for _, block := range part.Blocks {
			for i := 0; i < len(block.Records) && !out.Stopped(); i, n = i+1, n+1 {
				out.Object(func() {
					out.Key("section").String(e.name(block.Section))
					record(n, block.Records[i])
				})
			}
		}
	})
}
