package coreshow

import (
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// salvage returns what the core is good for, and whether it lacks anything that it should have.
func (s *summary) salvage() (_ core.Salvage, damaged bool) {
	salvage := s.Salvage()
	cut := slices.ContainsFunc(s.Segments, func(p elf.Prog) bool { return p.Type != gabi.PT_NULL && s.Missing(&p) > 0 })
	sectionsCut := s.Missing(&elf.Prog{Offset: s.Shoff, Filesz: s.SectionTableSize()}) > 0
	return salvage, cut || sectionsCut || salvage.Table != core.Whole || salvage.Stack == core.LeftOut
}

func (s *summary) salvageJSON(out *emit.JSON) {
	salvage, damaged := s.salvage()
	if !damaged {
		return
	}
	out.Key("salvage").Object(func() {
		out.Key("program_headers").String(string(salvage.Table))
		if out.Key("notes").String(string(salvage.Notes)); s.producer.IsSystem() {
			out.Key("pages").Uint(salvage.Pages)
			out.Key("lost_pages").Uint(salvage.LostPages)
			return
		}
		out.Key("stack").String(string(salvage.Stack))
		out.Key("libraries").String(string(salvage.Libraries))
		out.Key("backtrace").String(string(salvage.Backtrace()))
	})
}
