package libinfocheck

import (
	"bytes"
	"io"
	"math"

	"github.com/klauspost/compress/gzip"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var recordRules = []*rule.Rule{unterminated, emptyName, secondName, optionsSize, unknownOptions, badConfig, padding}

var (
	unterminated = &rule.Rule{
		ID: "libinfo.unterminated-string", Severity: rule.Error, Source: source,
		Summary: "A record of a string type ends with a NUL.",
		Why:     "The unikernel hands the data out as a C string, and would read on past it.",
		Hint:    "the record's length must count the NUL: use .asciz, not .ascii",
	}
	emptyName = &rule.Rule{
		ID: "libinfo.empty-name", Severity: rule.Warning, Source: source,
		Summary: "A library's name is not empty.",
		Why:     "Nothing can refer to a library without a name.",
		Hint:    "__LIBNAME__ was probably empty when the library was built",
	}
	secondName = &rule.Rule{
		ID: "libinfo.second-name", Severity: rule.Warning, Source: source,
		Summary: "A header has at most one LIBNAME record.",
		Why:     "Readers differ on which of two names they take.",
		Hint:    "the header's length may be too large, so that it takes in another library's records",
	}
	optionsSize = &rule.Rule{
		ID: "libinfo.options-size", Severity: rule.Error, Source: source,
		Summary: "A COMPILEOPTS record holds exactly 4 bytes.",
		Why:     "Readers load it as one 32-bit number.",
		Hint:    "write the flags with .long",
	}
	unknownOptions = &rule.Rule{
		ID: "libinfo.unknown-options", Severity: rule.Warning, Source: source,
		Summary: "COMPILEOPTS sets only the known bits: 1 (PIE), 2 (DCE) and 4 (LTO).",
		Why:     "Other bits have no known meaning.",
		Hint:    "the library was built with a newer Unikraft, or the flags have the wrong byte order",
	}
	badConfig = &rule.Rule{
		ID: "libinfo.config-gzip", Severity: rule.Error, Source: source + "; RFC 1952",
		Summary: "A UKCONFIGGZ record is a sound gzip file.",
		Why:     "Otherwise the image's configuration cannot be recovered.",
		Hint:    "the compressed configuration was damaged before it was embedded: build again from clean",
	}
	padding = &rule.Rule{
		ID: "libinfo.padding", Severity: rule.Warning, Source: source,
		Summary: "No pad byte follows a record.",
		Why:     "The format has no padding, and neither uk-libinfo.py nor the unikernel's own iterator skips it.",
		Hint:    "libinfo.S says \".align 1\", which is two bytes on Arm and RISC-V; \".balign 1\" is one everywhere",
	}
)

func (c *checker) records() {
	var pads []rule.Span
	for i, h := range c.section.Headers {
		names := 0
		for _, r := range h.Records {
			c.place(c.data(r), i)
			if r.Type == libinfo.LibName {
				if names++; names > 1 {
					c.place(c.Report(secondName, r.Span, "a second LIBNAME says %s", text.Name(r.Text())), i)
				}
			}
			if r.Padded {
				pads = append(pads, r.Span.Field(r.Span.Length, 1))
			}
		}
	}
	if len(pads) > 0 {
		c.Report(padding, pads[0], "records of odd length are padded, with %s in all; Unikraft's own tools will misread the section",
			text.Bytes(len(pads)))
	}
}

// data checks what a record holds. At most one rule fires.
func (c *checker) data(r libinfo.Record) findings.Detail {
	switch {
	case r.Type.IsString() && !bytes.HasSuffix(r.Data, []byte{0}):
		return c.Report(unterminated, r.Span, "%s %s does not end with a NUL", r.Type, text.Name(r.Data))
	case r.Type == libinfo.LibName && len(r.Text()) == 0:
		return c.Report(emptyName, r.Span, "LIBNAME is empty")
	case r.Type == libinfo.CompileOpts:
		options, ok := r.Options(c.section.Order)
		if !ok {
			return c.Report(optionsSize, r.Span, "COMPILEOPTS holds %s, not 4", text.Bytes(len(r.Data)))
		}
		if unknown := options &^ (libinfo.PIE | libinfo.DCE | libinfo.LTO); unknown != 0 {
			return c.Report(unknownOptions, r.Span, "COMPILEOPTS has the unknown bits %#x", unknown)
		}
	case r.Type == libinfo.UKConfigGz:
		return c.packedConfig(r)
	}
	return findings.Detail{}
}

// A configReader unpacks all configurations of a section, under one limit.
type configReader struct {
	gzip     gzip.Reader
	unpacked int64
	refused  error // by the file's budget
}

// What unpacking a configuration costs.
const perConfig, perPackedByte, perUnpackedByte limit.Steps = 2000, 400, 2

func (c *checker) spend(cost limit.Steps) bool {
	if c.config.refused == nil {
		c.config.refused = limit.Spend(c.limits, cost)
		c.Add(findings.OfRefusal(c.config.refused)...)
	}
	return c.config.refused == nil
}

func (c *checker) packedConfig(r libinfo.Record) findings.Detail {
	left := min(int64(c.limits.WithDefaults().Unpacked), math.MaxInt64-1) - c.config.unpacked
	if left < 0 || !c.spend(perConfig+perPackedByte.Times(int64(len(r.Data)))) {
		return findings.Detail{} // reported already
	}
	err := c.config.gzip.Reset(bytes.NewReader(r.Data))
	if err == nil {
		var n int64
		n, err = io.Copy(io.Discard, io.LimitReader(&c.config.gzip, left+1))
		c.config.unpacked += n
		c.spend(perUnpackedByte.Times(n))
	}
	if err != nil {
		return c.Report(badConfig, r.Span, "UKCONFIGGZ does not unpack: %v", err)
	}
	c.Add(findings.OfRefusal(limit.Unpacked(c.limits, uint64(c.config.unpacked), r.Span))...)
	return findings.Detail{}
}
