// Package libinfo reads and writes Unikraft's .uk_libinfo section, which says
// what libraries a unikernel was built from.
//
// The section is headers laid end to end, with no magic, count or checksum, in the
// byte order of the ELF file. Each length counts its own structure too.
//
//	header  u32 length, u16 version, then the body
//	record  u16 type, u32 length, then the data
//
// The body of a version-1 header is records. Any other body is opaque.
//
// Unikraft assembles records with ".align 1", which means two bytes on Arm and
// RISC-V. There, a zero byte follows each record of odd length, outside the
// record's length and inside the header's.
package libinfo

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// SectionName is the name of the ELF section.
const SectionName = ".uk_libinfo"

// A Section is the content of .uk_libinfo.
type Section struct {
	Order   parse.Order
	Headers []Header
}

// Version is the layout version of a header.
type Version uint16

// Version1 is the only version whose body is known.
const Version1 Version = 1

// A Header describes one library or, if it has no [LibName], the whole image.
type Header struct {
	// Span is where the header and its body lie. The encoder ignores it.
	Span    rule.Span
	Version Version
	Records []Record // the body, if the version is 1
	Body    []byte   // the body otherwise
}

// Name returns the library's name, if the header has one.
func (h *Header) Name() (name []byte, ok bool) {
	for _, r := range h.Records {
		if r.Type == LibName {
			return r.Text(), true
		}
	}
	return nil, false
}

// IsGlobal reports whether the header describes the whole image.
func (h *Header) IsGlobal() bool {
	_, named := h.Name()
	return h.Version == Version1 && !named
}

// A Record is one value.
type Record struct {
	// Span is where the record lies, without its pad. The encoder ignores it.
	Span   rule.Span
	Type   RecordType
	Data   []byte
	Padded bool // a zero byte follows
}

// String returns a record that holds s and its NUL.
func String(t RecordType, s string) Record { return Record{Type: t, Data: append([]byte(s), 0)} }

// Text returns the data up to its first NUL.
func (r Record) Text() []byte { return cursor.UntilNUL(r.Data) }

// Options returns the flags of a [CompileOpts] record, if its data has their size.
func (r Record) Options(order parse.Order) (_ Options, ok bool) {
	c := cursor.New(r.Data, order)
	return Options(c.U32()), !c.Short() && c.Empty()
}

// Options are the flags of a [CompileOpts] record.
type Options uint32

// The known options.
const (
	PIE Options = 1 << iota // position-independent executable
	DCE                     // dead-code elimination
	LTO                     // link-time optimisation
)

// RecordType says what a record holds.
type RecordType uint16

// The known record types, UKLI_REC_* in Unikraft.
const (
	LibName RecordType = iota + 1
	Comment
	LibVersion
	License
	GitDesc
	UKVersion
	UKFullVersion
	UKCodename
	UKConfig   // the configuration, as raw bytes
	UKConfigGz // the configuration, as a gzip file
	Compiler
	CompileDate
	CompiledBy
	CompiledByAssoc
	CompileOpts // 32 bits of [Options]
)

// IsString reports whether the type is known to hold a NUL-terminated string.
func (t RecordType) IsString() bool {
	return LibName <= t && t < CompileOpts && t != UKConfig && t != UKConfigGz
}

// String returns Unikraft's name for the type, or its number.
func (t RecordType) String() string {
	names := [...]string{
		"LIBNAME", "COMMENT", "VERSION", "LICENSE", "GITDESC", "UKVERSION", "UKFULLVERSION", "UKCODENAME",
		"UKCONFIG", "UKCONFIGGZ", "COMPILER", "COMPILEDATE", "COMPILEDBY", "COMPILEDBYASSOC", "COMPILEOPTS",
	}
	if t < LibName || t > CompileOpts {
		return fmt.Sprintf("0x%04x", uint16(t))
	}
	return names[t-LibName]
}
