package ctype

import (
	"fmt"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// Word returns an identifier for a message: printable, and cut to a readable length.
func Word(name []byte) string {
	const most = 80
	if len(name) > most {
		return text.Escape(string(name[:most])) + "..."
	}
	return text.Escape(string(name))
}

// String spells the type as in a cast: "const struct sock *", "int (char *, u32)".
func (t Type) String() string {
	s := speller{left: 24}
	return s.declare(t, "")
}

// A speller spells only so many types, since prototypes can nest without end.
type speller struct{ left int }

// declare returns the declaration of what is left of a declarator.
func (s *speller) declare(t Type, declarator string) string {
	if s.left--; s.left < 0 {
		return strings.TrimSpace("... " + declarator)
	}
	switch kind := t.Kind(); kind {
	case btf.KindPtr:
		if inner := t.Inner().Kind(); inner == btf.KindArray || inner == btf.KindFuncProto {
			return s.declare(t.Inner(), "(*"+declarator+")")
		}
		return s.declare(t.Inner(), "*"+declarator)
	case btf.KindArray:
		return s.declare(t.Inner(), fmt.Sprintf("%s[%d]", declarator, t.Array().Count))
	case btf.KindFuncProto:
		return s.declare(t.Inner(), declarator+"("+s.parameters(t)+")")
	case btf.KindConst, btf.KindVolatile, btf.KindRestrict:
		qualifier := strings.ToLower(kind.String())
		if t.Inner().Kind() == btf.KindPtr {
			return s.declare(t.Inner(), strings.TrimSpace(qualifier+" "+declarator))
		}
		return qualifier + " " + s.declare(t.Inner(), declarator)
	case btf.KindTypeTag, btf.KindVar, btf.KindFunc:
		return s.declare(t.Inner(), declarator)
	}
	return strings.TrimSpace(t.specifier() + " " + declarator)
}

func (s *speller) parameters(t Type) string {
	if t.Vlen() == 0 {
		return "void"
	}
	var list []string
	for i := uint32(0); i < t.Vlen() && s.left >= 0; i++ {
		if p := t.Unit.Type(t.Param(i).Type); p.IsVoid() {
			list, s.left = append(list, "..."), s.left-1
		} else {
			list = append(list, s.declare(p, ""))
		}
	}
	return strings.Join(list, ", ")
}

func (t Type) specifier() string {
	name := Word(t.Name())
	if name == "" {
		name = "{...}"
	}
	switch kind := t.Kind(); {
	case t.IsVoid():
		return "void"
	case kind == btf.KindUnion, kind == btf.KindFwd && t.Flag():
		return "union " + name
	case kind == btf.KindStruct, kind == btf.KindFwd:
		return "struct " + name
	case kind.IsEnum():
		return "enum " + name
	}
	return name
}
