package btfcheck

import (
	"cmp"
	gabi "debug/elf"
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/btfsite"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

const (
	instructionSize = 8
	maxRecordSize   = 252 // MAX_FUNCINFO_REC_SIZE, and the same for the other parts

	extSource      = "libbpf, src/btf.c, btf_ext__new"
	verifierSource = "Linux, kernel/bpf/verifier.c, check_btf_func and check_btf_line"
)

var extRules = []*rule.Rule{
	extFlags, extOrder, extAlignment, extEmpty, emptyBlock, recordTail, extName, extTypeID,
	extSection, badInstruction, instructionOrder, funcKind, funcStart, uncovered,
}

var (
	extFlags = &rule.Rule{
		ID: "btfext.flags", Severity: rule.Error, Source: extSource,
		Summary: "The flags of .BTF.ext are 0.",
		Why:     "None is defined, and libbpf goes on without the section.",
		Hint:    "clear byte 3 of the header",
	}
	extOrder = &rule.Rule{
		ID: "btfext.byte-order", Severity: rule.Error, Source: extSource,
		Summary: ".BTF.ext has the byte order of its ELF file.",
		Why:     "Its records go to the kernel that runs the file's instructions.",
		Hint:    "the section comes from a build for bpfeb in an object for bpfel, or the reverse",
	}
	extAlignment = &rule.Rule{
		ID: "btfext.alignment", Severity: rule.Error, Source: extSource,
		Summary: "The offset of a part of .BTF.ext is a multiple of 4.",
		Why:     "libbpf otherwise goes on without the section.",
		Hint:    "lay the parts end to end",
	}
	extEmpty = &rule.Rule{
		ID: "btfext.empty", Severity: rule.Warning, Source: extSource,
		Summary: ".BTF.ext has a part, and each part that it has holds a block.",
		Why:     "libbpf otherwise complains, and goes on without the section.",
		Hint:    "harmless if there is nothing else in it, as when gcc 12 gets -mco-re for a program without relocations; else give the part the length 0",
	}
	emptyBlock = &rule.Rule{
		ID: "btfext.empty-block", Severity: rule.Error, Source: extSource,
		Summary: "A block of .BTF.ext has at least one record.",
		Why:     "libbpf otherwise goes on without the section, and so without CO-RE relocations.",
		Hint:    "leave the block out",
	}
	recordTail = &rule.Rule{
		ID: "btfext.record-tail", Severity: rule.Warning, Source: verifierSource,
		Summary: "A record of .BTF.ext has at most 252 bytes, which are zero after the known fields.",
		Why:     "The format allows more, but Linux refuses the program.",
		Hint:    "the producer is newer than any known kernel, or the size of a record is wrong",
	}
	extName = &rule.Rule{
		ID: "btfext.name-offset", Severity: rule.Error, Source: verifierSource,
		Summary: "The names in .BTF.ext lie in the strings of .BTF.",
		Why:     ".BTF.ext has no strings of its own.",
		Hint:    "a tool rewrote .BTF, or took it from another build, without .BTF.ext",
	}
	extTypeID = &rule.Rule{
		ID: "btfext.type-id", Severity: rule.Error, Source: verifierSource,
		Summary: "The type ids in .BTF.ext are those of records in .BTF.",
		Why:     "There is no such type.",
		Hint:    "a tool rewrote .BTF, or took it from another build, without .BTF.ext",
	}
	extSection = &rule.Rule{
		ID: "btfext.section", Severity: rule.Warning, Source: "libbpf, src/libbpf.c, bpf_object__init_btf",
		Summary: "A block of .BTF.ext names a section of code in its ELF file.",
		Why:     "libbpf passes over any other, so that its records have no effect.",
		Hint:    "the section was renamed or removed after compiling",
	}
	badInstruction = &rule.Rule{
		ID: "btfext.instruction", Severity: rule.Error, Source: verifierSource,
		Summary: "A record of .BTF.ext is about the start of an instruction in its section.",
		Why:     "Otherwise the record is lost, or the program is refused.",
		Hint:    "in the file the offset counts bytes, not instructions; or the code was changed after compiling",
	}
	instructionOrder = &rule.Rule{
		ID: "btfext.order", Severity: rule.Error, Source: verifierSource,
		Summary: "In a block of function or line info, the offsets of the instructions rise strictly.",
		Why:     "Linux refuses the program otherwise.",
		Hint:    "sort the records, and keep one for each instruction; a linker must add each input's place in the section",
	}
	funcKind = &rule.Rule{
		ID: "btfext.func-type", Severity: rule.Error, Source: verifierSource,
		Summary: "Function info refers to a FUNC.",
		Why:     "Linux takes the function's name and linkage from it.",
		Hint:    "refer to the FUNC, not to its FUNC_PROTO",
	}
	funcStart = &rule.Rule{
		ID: "btfext.func-start", Severity: rule.Error, Source: verifierSource,
		Summary: "Function info is not about the middle of a function.",
		Why:     "Linux wants exactly one record for each function, at its start.",
		Hint:    "the code was changed after compiling, or a linker did not move the record with it",
	}
	uncovered = &rule.Rule{
		ID: "btfext.function-uncovered", Severity: rule.Warning, Source: verifierSource,
		Summary: "If there is function or line info, there is some for the start of each function.",
		Why:     "A program that mixes functions with and without it cannot be loaded.",
		Hint:    "the function is written in assembly, or was compiled without -g",
	}
)

// A location is an instruction of the object.
type location struct {
	section gabi.SectionIndex
	offset  uint64
}

func locationOf(s *elf.Symbol) location { return location{s.Section, s.Value} }

func (l location) compare(m location) int {
	return cmp.Or(cmp.Compare(l.section, m.section), cmp.Compare(l.offset, m.offset))
}

// An extChecker judges .BTF.ext against the object's types, code and symbols.
type extChecker struct {
	findings.List
	spec      *btf.Spec
	file      *objfile.File
	functions []*elf.Symbol // sorted by location
	code      map[gabi.SectionIndex][]byte
	bare      map[btf.TypeID]btf.TypeID // of modifiers, once known
	err       error                     // the ELF reader's
}

// checkExt judges .BTF.ext, whose records mean something only if all of .BTF was read.
func (o *objectCheck) checkExt(spec *btf.Spec) ([]rule.Finding, error) {
	ext, err := o.parseExt()
	if err != nil || spec == nil {
		return o.ext.locate(findings.OfRefusal(err)...), nil
	}
	if !o.isWhole(spec) {
		return nil, nil
	}
	c := extChecker{spec: spec, code: map[gabi.SectionIndex][]byte{}, bare: map[btf.TypeID]btf.TypeID{}}
	if c.file, err = o.file(); err != nil {
		return nil, err
	}
	c.functions = c.file.Select(func(s elf.Symbol) bool { return s.Type == gabi.STT_FUNC && s.Size > 0 && c.isCode(s.Section) })
	slices.SortStableFunc(c.functions, func(a, b *elf.Symbol) int { return locationOf(a).compare(locationOf(b)) })

	c.header(ext, o.ext.data)
	eachRecord(&c, btf.FuncPart, ext.Funcs, func(r btf.FuncInfo) uint32 { return r.Instruction }, c.funcInfo)
	eachRecord(&c, btf.LinePart, ext.Lines, func(r btf.LineInfo) uint32 { return r.Instruction }, c.lineInfo)
	eachRecord(&c, btf.RelocationPart, ext.Relocations, func(r btf.Relocation) uint32 { return r.Instruction }, c.relocation)
	return o.ext.locate(c.All()...), c.err
}

func (c *extChecker) isCode(i gabi.SectionIndex) bool {
	return int(i) < len(c.file.Sections) && c.file.Sections[i].Flags&gabi.SHF_EXECINSTR != 0
}

func (c *extChecker) header(ext *btf.Ext, data []byte) {
	var section rule.Span
	if ext.Flags != 0 {
		c.Report(extFlags, section.Field(3, 1), "the flags are %#x, not 0", ext.Flags)
	}
	if ext.Order != c.file.Order {
		c.Report(extOrder, section.Field(0, 2), "the section is %s, but the file is %s", ext.Order, c.file.Order)
	}
	headerLen := int64(ext.Order.Uint32(data[4:]))
	if headerLen == int64(len(data)) {
		c.Report(extEmpty, section.Field(0, headerLen), "nothing follows the header")
	}
	for part, span := range [...]rule.Span{btf.FuncPart: ext.Funcs.Span, btf.LinePart: ext.Lines.Span, btf.RelocationPart: ext.Relocations.Span} {
		if part, offset := btf.ExtPartID(part), span.Offset-headerLen; span.Length > 0 && offset%4 != 0 {
			c.Report(extAlignment, part.Fields().Field(0, 4), "the %s is at offset %s, not at a multiple of 4", part, text.Number(offset))
		}
	}
}

// An extSite is a block or one of its records.
type extSite struct {
	part    btf.ExtPartID
	section text.Name
	record  int // -1 for the block itself
	span    rule.Span
	// at is the record's instruction. Its section is 0 unless it is known to be one.
	at location
}

func (s extSite) word(i int64) rule.Span { return s.span.Field(4*i, 4) }

func (s extSite) String() string {
	if s.record < 0 {
		return fmt.Sprintf("%s for %s", s.part, s.section)
	}
	return fmt.Sprintf("%s for %s, record %d", s.part, s.section, s.record)
}

// eachRecord makes the checks that all parts share, and hands each record to check.
func eachRecord[R btf.ExtRecord](c *extChecker, id btf.ExtPartID, part btf.ExtPart[R], instruction func(R) uint32, check func(extSite, R)) {
	if part.Span.Length > 0 && len(part.Blocks) == 0 {
		c.Report(extEmpty, part.Span, "the %s has the size of its records, but no block", id)
	}
	if part.RecordSize > maxRecordSize {
		c.Report(recordTail, part.Span.Field(0, 4), "a record of the %s has %s, more than %d", id, text.Bytes(part.RecordSize), maxRecordSize)
	}
	// Functions that lack a record are worth reporting only if no record has gone astray.
	ordered, astray := id != btf.RelocationPart, false
	covered := make([]bool, len(c.functions))
	for _, block := range part.Blocks {
		site := extSite{part: id, section: btfsite.Name(c.spec, block.Section), record: -1, span: block.Span}
		section := c.block(site, block.Section, len(block.Records))
		if zeros := cursor.LeadingZeros(block.Tails); zeros < len(block.Tails) {
			site.record = zeros / (len(block.Tails) / len(block.Records))
			c.Report(recordTail, block.RecordSpan(site.record), "it has more than zeros after the known fields").Where("%s", site)
		}
		for i, r := range block.Records {
			offset := instruction(r)
			site.record, site.span, site.at = i, block.RecordSpan(i), location{}
			sound := c.instruction(site, section, offset)
			if sound && ordered && i > 0 && offset <= instruction(block.Records[i-1]) && !astray {
				c.Report(instructionOrder, site.word(0), "it is about byte %s, but the record before it about byte %s",
					text.Number(offset), text.Number(instruction(block.Records[i-1]))).Where("%s", site)
				sound = false
			}
			if astray = astray || !sound || section == 0; sound {
				site.at = location{section, uint64(offset)}
			}
			if f, starts := c.functionAt(site.at); starts {
				covered[f] = true
			}
			check(site, r)
		}
	}
	if ordered && len(part.Blocks) > 0 && !astray {
		c.coverage(id, covered)
	}
}

// block checks the head of a block, and returns its section, or 0 if it has none.
func (c *extChecker) block(site extSite, name btf.NameOffset, records int) gabi.SectionIndex {
	if records == 0 {
		c.Report(emptyBlock, site.word(1), "it has no records").Where("%s", site)
	}
	if !c.named(site, 0, name, "section's name") {
		return 0
	}
	section, exists := c.file.SectionNamed(objfile.Name(c.spec, name))
	switch {
	case !exists:
		c.Report(extSection, site.word(0), "the file has no section of that name").Where("%s", site)
	case !c.isCode(section):
		c.Report(extSection, site.word(0), "that section holds no code").Where("%s", site)
	default:
		return section
	}
	return 0
}

// named checks that a word of a record is the offset of a name.
func (c *extChecker) named(site extSite, word int64, offset btf.NameOffset, what string) bool {
	if !c.spec.HasName(offset) {
		section, first := c.spec.Strings()
		c.Report(extName, site.word(word), "the %s is at offset %s, but the strings have %s", what, text.Number(offset), text.Bytes(first+uint64(len(section)))).
			Where("%s", site)
	}
	return c.spec.HasName(offset)
}

// typed checks that the second word of a record is the id of a type.
func (c *extChecker) typed(site extSite, id btf.TypeID) bool {
	if id >= c.spec.EndID() {
		c.Report(extTypeID, site.word(1), "it refers to type %d, but the last is %d", id, c.spec.EndID()-1).Where("%s", site)
	}
	return id < c.spec.EndID()
}

// instruction checks that an instruction starts at the offset, as far as that can be told.
func (c *extChecker) instruction(site extSite, section gabi.SectionIndex, offset uint32) bool {
	code, read := c.code[section]
	if !read && section != 0 && c.err == nil {
		code, c.err = c.file.Data(&c.file.Sections[section])
		c.code[section] = code
	}
	switch {
	case offset%instructionSize != 0:
		c.Report(badInstruction, site.word(0), "it is about byte %s, which is not a multiple of an instruction's 8", text.Number(offset)).Where("%s", site)
	case section == 0 || c.err != nil:
		return true
	case uint64(offset)+instructionSize > uint64(len(code)):
		c.Report(badInstruction, site.word(0), "it is about byte %s, but the section has %s", text.Number(offset), text.Bytes(len(code))).Where("%s", site)
	case code[offset] == 0: // no instruction has this opcode
		c.Report(badInstruction, site.word(0), "it is about byte %s, which is the second half of a 16-byte load", text.Number(offset)).Where("%s", site)
	default:
		return true
	}
	return false
}

// functionAt returns the index of the first function that starts at a location, or else
// of the first that starts after it.
func (c *extChecker) functionAt(at location) (i int, starts bool) {
	return slices.BinarySearchFunc(c.functions, at, func(f *elf.Symbol, at location) int { return locationOf(f).compare(at) })
}

func (c *extChecker) coverage(part btf.ExtPartID, covered []bool) {
	for _, f := range c.functions {
		if first, _ := c.functionAt(locationOf(f)); !covered[first] { // which may be an alias of f
			c.Report(uncovered, part.Fields(), "the function %s has no %s at its start, byte %s of section %s",
				text.Name(f.Name), part, text.Number(f.Value), text.Name(c.file.Name(&c.file.Sections[f.Section])))
		}
	}
}

func (c *extChecker) funcInfo(site extSite, r btf.FuncInfo) {
	if c.typed(site, r.Type) && c.spec.Type(r.Type).Kind() != btf.KindFunc {
		c.Report(funcKind, site.word(1), "it refers to %s, not to a FUNC", btfsite.Of(c.spec, r.Type)).Where("%s", site)
	}
	if next, starts := c.functionAt(site.at); !starts && next > 0 {
		if f := c.functions[next-1]; f.Section == site.at.section && site.at.offset-f.Value < f.Size {
			c.Report(funcStart, site.word(0), "it is about byte %s, but that is inside the function %s, which starts at byte %s",
				text.Number(r.Instruction), text.Name(f.Name), text.Number(f.Value)).Where("%s", site)
		}
	}
}

func (c *extChecker) lineInfo(site extSite, r btf.LineInfo) {
	c.named(site, 1, r.File, "file's name")
	c.named(site, 2, r.Text, "text of the line")
}
