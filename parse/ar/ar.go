// Package ar reads and writes ar archives, the container of Zircon's job archives
// and of static libraries.
//
//	"!<arch>\n", then members
//	member  a header, the data, and "\n" if the size is odd
//	header  name 16, date 12, uid 6, gid 6, mode 8, size 10, "`\n"
//
// The fields are text, padded with spaces. The name "/N" stands for the one at offset N
// of the member "//", and BSD's "#1/N" for the first N bytes of the data.
//
// A [Reader] makes one forward pass and holds only the table of names.
package ar

import (
	"bytes"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	// Magic starts an archive.
	Magic = "!<arch>\n"
	// HeaderSize is the size of a member's header.
	HeaderSize = 60
	// MaxSize is the largest size that a header can give.
	MaxSize = 9_999_999_999

	terminator = "`\n"
	nameTable  = "//"
	bsdPrefix  = "#1/"

	nameWidth         = 16
	dateAt, dateWidth = 16, 12
	sizeAt, sizeWidth = 48, 10
	terminatorAt      = HeaderSize - len(terminator)
	// maxName bounds a long name. Without a bound, many members that name one huge
	// string would take quadratic time.
	maxName = 1024
)

// Detect reports whether data starts like an archive.
func Detect(data []byte) bool { return bytes.HasPrefix(data, []byte(Magic)) }

// Kind tells files from the members that belong to the format.
type Kind uint8

// The kinds of members.
const (
	File Kind = iota
	NameTable
	SymbolTable
)

// A Member is one entry of an archive.
type Member struct {
	// Header is where the header lies, with the name if that follows it.
	Header rule.Span
	// Raw is the header as it is written.
	Raw  [HeaderSize]byte
	Kind Kind
	// Name has no trailing slash. Do not change it.
	Name []byte
	// InTable is set if the name is in the table of names.
	InTable bool
	// Date counts seconds since 1970. It is 0 if the field is blank.
	Date int64
	// Size is what the header claims for the data.
	Size int64
}

// Data returns where the header says that the member's data lies.
func (m *Member) Data() rule.Span { return m.Header.Field(m.Header.Length, m.Size) }

// Padding says what follows a member.
type Padding uint8

// The kinds of padding.
const (
	Padded   Padding = iota // nothing after an even size, and a newline after an odd one
	OtherPad                // another byte after an odd size
	NoPad                   // the end of the archive after an odd size
)

const source = "FreeBSD, ar(5); Fuchsia, src/lib/zxdump/README.md, Job archives"

var (
	badMagic = &rule.Rule{
		ID: "archive.magic", Severity: rule.Error, Fatal: true, Source: source,
		Summary: `An archive starts with "!<arch>" and a newline.`,
		Why:     "Nothing else marks the format.",
		Hint:    "the start of the file was overwritten, or this is no archive",
	}
	badHeader = &rule.Rule{
		ID: "archive.member-header", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "A member's header has a decimal size, a decimal or blank date, and its terminator.",
		Why:     "The size is the only way to the next member, and the rest shows that a header is there at all.",
		Hint:    "the header is damaged, or the member before it has another size than its header says",
	}
	truncated = &rule.Rule{
		ID: "archive.truncated", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "Every header and member ends within the archive that holds it.",
		Why:     "That member is incomplete, and any that followed it are lost without trace.",
		Hint:    "the file is incomplete: look for a full disk, a size limit or an interrupted transfer",
	}
	unpadded = &rule.Rule{
		ID: "archive.unpadded-member", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "A byte of padding lies between a member of odd size and the next.",
		Why:     "Readers look for the next header one byte too late, and lose all that follows.",
		Hint:    "Fuchsia's zxdump does not pad a core of odd size: insert a newline here, or dump whole pages only",
	}
	badName = &rule.Rule{
		ID: "archive.long-name", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "A long name lies within the table of names that precedes it, and ends there within 1,024 bytes.",
		Why:     "The members that describe a job are known by their names alone.",
		Hint:    "the header or the table is damaged; a nested archive needs a table of its own",
	}
)

// Rules returns the rules under which this package refuses an archive.
func Rules() []rule.Rule {
	return findings.Catalogue([]*rule.Rule{badMagic, badHeader, truncated, unpadded, badName})
}
