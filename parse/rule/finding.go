package rule

import "fmt"

// A Span is a run of bytes in an input.
type Span struct {
	Offset int64 `json:"offset"`
	Length int64 `json:"length"`
}

// End returns the offset of the first byte after the span.
func (s Span) End() int64 { return s.Offset + s.Length }

// Field returns the length bytes that lie offset bytes into the span.
func (s Span) Field(offset, length int64) Span {
	return Span{Offset: s.Offset + offset, Length: length}
}

// A Finding is one place where an input breaks a rule.
type Finding struct {
	Rule     ID       `json:"rule"`
	Severity Severity `json:"severity"`
	// Span covers the bytes at fault, and lies inside the input. It counts from
	// the start of the file or, if Unpacked is set, from the start of the
	// innermost unpacked bytes.
	Span
	// Within names the layers around the finding, outermost first: packings such
	// as "zstd", and parts such as "section .BTF" or "member core.7".
	Within []string `json:"within,omitempty"`
	// Unpacked is set if one of those layers is a packing.
	Unpacked bool `json:"unpacked,omitempty"`
	// Where names the place in the format's own terms: "segment 17 (PT_LOAD)".
	Where string `json:"where,omitempty"`
	// Message says what is there and what was expected.
	Message string `json:"message"`
	// Hint gives the likely cause and the cure.
	Hint string `json:"hint,omitempty"`
	// Errno names the error that Linux would return, such as "EINVAL". Only
	// BTF's kernel profile sets it.
	Errno string `json:"errno,omitempty"`
	// Kernels names the releases of Linux for which the finding is made, each as
	// "6.12.100" or "5.10..6.1". Only BTF's kernel profile sets it.
	Kernels []string `json:"kernels,omitempty"`
	// Targets names the kernels on which the finding holds, if it is about some target.
	Targets []string `json:"targets,omitempty"`
	// Source is the line of the program's source that the finding is about, if the input tells.
	Source Source `json:"source,omitzero"`
	// Omitted counts the further findings of this rule that are not listed. It
	// is set on the last one that is.
	Omitted int64 `json:"omitted,omitempty"`
	// Excerpt shows the bytes around the start of Span, if they were at hand.
	Excerpt Excerpt `json:"-"`
}

// String formats the finding as one line, in the manner of a compiler.
func (f Finding) String() string {
	return fmt.Sprintf("%d: %s: %s [%s]", f.Offset, f.Severity, f.Summary(), f.Rule)
}

// Summary returns the place and the message as one phrase.
func (f Finding) Summary() string {
	if f.Where == "" {
		return f.Message
	}
	return f.Where + ": " + f.Message
}

// A Source is a place in the source code from which an input was compiled.
type Source struct {
	// File is the path as the compiler saw it.
	File string `json:"file"`
	// Line and Column count from 1. The column may be 0, for unknown.
	Line   int `json:"line"`
	Column int `json:"column,omitempty"`
	// Text is what the line says, if the input has that.
	Text string `json:"text,omitempty"`
}

// An Excerpt is a copy of a few bytes of an input.
type Excerpt struct {
	// Offset is the place of the first byte, counted like the finding's own.
	Offset int64
	Bytes  []byte
}
