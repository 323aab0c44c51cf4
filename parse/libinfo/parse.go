package libinfo

import (
	gabi "debug/elf"
	"errors"
	"math"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// headSize is the size of the fixed part of a header, and of a record.
const headSize = 6

const layoutSource = "Unikraft, lib/uklibid/README.md and include/uk/libid/info.h"

var (
	headerLength = &rule.Rule{
		ID: "libinfo.header-length", Severity: rule.Error, Fatal: true, Source: layoutSource,
		Summary: "Headers fill the section exactly, and each is at least its own 6 bytes long.",
		Why:     "The length is the only way to the next header. At 0, Unikraft's own script never ends.",
		Hint:    "the section is cut short, or a library was linked in with a damaged one",
	}
	recordLength = &rule.Rule{
		ID: "libinfo.record-length", Severity: rule.Error, Fatal: true, Source: layoutSource,
		Summary: "Records fill their header exactly, and each is at least its own 6 bytes long.",
		Why:     "The length is the only way to the next record.",
		Hint:    "a record is a 16-bit type and then a 32-bit length that counts both: the other way round from a header",
	}
)

// Rules returns the rules under which this package refuses a section.
func Rules() []rule.Rule { return findings.Catalogue([]*rule.Rule{headerLength, recordLength}) }

// A Target is what the ELF header says about a section. The zero value means that
// there is no such header.
type Target struct {
	Machine gabi.Machine
	Order   parse.Order
}

// mayPad reports whether the machine's assembler reads ".align 1" as two bytes.
func (t Target) mayPad() bool {
	switch t.Machine {
	case gabi.EM_NONE, gabi.EM_AARCH64, gabi.EM_ARM, gabi.EM_RISCV:
		return true
	}
	return false
}

// Parse takes a section apart. The result points into data. Without a target it
// takes the first byte order in which the section parses, little-endian first.
func Parse(data []byte, target Target, limits parse.Limits) (*Section, error) {
	section, err := parseFor(target, data, limits)
	if err != nil && target == (Target{}) {
		swapped, swappedErr := parseFor(Target{Order: parse.BigEndian}, data, limits)
		if gotFurther(swappedErr, err) {
			return swapped, swappedErr
		}
	}
	return section, err
}

// gotFurther reports whether the reading that ended with a beats the one that
// ended with b.
func gotFurther(a, b error) bool { return reach(a) > reach(b) }

// reach returns the offset of a reading's fault. One that a limit ended has shown no
// fault, and may be the right one.
func reach(err error) int64 {
	if refusal, ok := errors.AsType[*parse.Error](err); ok && refusal.Rule.Area() != "limit" {
		return refusal.Offset
	}
	return math.MaxInt64
}

type parser struct {
	target Target
	budget limit.Budget
}

func parseFor(target Target, data []byte, limits parse.Limits) (*Section, error) {
	p := parser{target: target, budget: limit.NewBudget(limits)}
	section := &Section{Order: target.Order}
	for c := cursor.New(data, target.Order); !c.Empty(); {
		header, err := p.header(&c)
		if header.Span.Length > 0 {
			if err := limit.Append(&p.budget, &section.Headers, header, header.Span); err != nil {
				return section, err
			}
		}
		if err != nil {
			return section, err
		}
	}
	return section, nil
}

func (p *parser) header(c *cursor.Cursor) (h Header, err error) {
	rest := c.Ahead()
	length, version := c.U32(), Version(c.U16())
	switch {
	case c.Short():
		return h, findings.Refuse(headerLength, rest, "the section ends with %s, too few for a header", text.Bytes(rest.Length))
	case length < headSize:
		return h, findings.Refuse(headerLength, rest.Field(0, 4), "a header has the length %d, less than its own %d bytes", length, headSize)
	case int64(length) > rest.Length:
		return h, findings.Refuse(headerLength, rest.Field(0, 4), "a header has the length %s, but the section has only %s left",
			text.Number(length), text.Bytes(rest.Length))
	}
	h = Header{Span: rest.Field(0, int64(length)), Version: version}
	if body := c.Sub(uint64(length - headSize)); version == Version1 {
		h.Records, err = p.body(body)
	} else {
		h.Body = body.Rest()
	}
	return h, err
}

// body reads the records of one header. Padding is decided header by header, since
// an image can hold libraries from several builds.
func (p *parser) body(c cursor.Cursor) ([]Record, error) {
	records, err := p.records(c, false)
	refusal, failed := errors.AsType[*parse.Error](err)
	if !failed || refusal.Rule != recordLength.ID {
		return records, err
	}
	padded, paddedErr := p.records(c, true)
	switch {
	case p.target.mayPad() && gotFurther(paddedErr, err):
		return padded, paddedErr
	case paddedErr == nil:
		refusal.Hint = "the records are padded to even offsets, as only Arm and RISC-V builds are: check the file's e_machine"
	}
	return records, err
}

func (p *parser) records(c cursor.Cursor, padded bool) (records []Record, err error) {
	for !c.Empty() {
		rest := c.Ahead()
		recordType, length := RecordType(c.U16()), c.U32()
		switch {
		case c.Short():
			return records, findings.Refuse(recordLength, rest, "the header ends with %s, too few for a record", text.Bytes(rest.Length))
		case length < headSize:
			return records, findings.Refuse(recordLength, rest.Field(2, 4), "record %s has the length %d, less than its own %d bytes",
				recordType, length, headSize)
		case int64(length) > rest.Length:
			return records, findings.Refuse(recordLength, rest.Field(2, 4), "record %s has the length %s, but its header has only %s left",
				recordType, text.Number(length), text.Bytes(rest.Length))
		}
		r := Record{Span: rest.Field(0, int64(length)), Type: recordType, Data: c.Bytes(uint64(length - headSize))}
		if r.Padded = padded && length%2 == 1; r.Padded {
			if pad := c.U8(); pad != 0 || c.Short() {
				return records, findings.Refuse(recordLength, r.Span, "record %s has an odd length, but lacks the zero pad of those before it", recordType)
			}
		}
		if err := limit.Append(&p.budget, &records, r, r.Span); err != nil {
			return records, err
		}
	}
	return records, nil
}
