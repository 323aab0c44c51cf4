// Package paniclogcheck holds the rules of XNU's panic buffers and extensible paniclogs.
package paniclogcheck

import (
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/kcdatacheck"
)

const (
	headerSource = "XNU, osfmk/kern/debug.h"
	writerSource = "XNU, osfmk/arm/model_dep.c and pexpert/arm/pe_init.c"
	extSource    = "XNU, osfmk/kern/ext_paniclog.c"
)

// Rules returns the format's rules: the parser's, its own, and those of a stackshot.
func Rules() []rule.Rule {
	all := append(paniclog.Rules(), findings.Catalogue(crcRules, headerRules, extRules)...)
	return append(all, kcdatacheck.Rules()...)
}

// A Model is what could be read of a file. A bare ext log has only Ext.
type Model struct {
	Buffer    *paniclog.Buffer
	Stackshot *kcdata.Buffer
	Ext       *paniclog.ExtLog
}

// Bytes parses and checks a whole buffer or a bare ext log. The model is nil if
// nothing could be read.
func Bytes(data []byte, limits parse.Limits) (*Model, []rule.Finding) {
	c := checker{limits: limits}
	if isBare(data) {
		c.ext(paniclog.ParseExt(data))
	} else {
		c.buffer(data)
	}
	found := findings.Quote(0, data, c.All())
	if c.model == (Model{}) {
		return nil, found
	}
	return &c.model, found
}

// isBare reports whether data starts with what could be a version, and not a magic.
func isBare(data []byte) bool {
	c := cursor.New(data, parse.LittleEndian)
	return c.U32() <= 0xff && !c.Short()
}

type checker struct {
	findings.List
	limits parse.Limits
	model  Model
}

// decodingCost is charged for each byte of a buffer, for the copies of its text that
// a decoder makes. Real buffers have a megabyte or so.
const decodingCost = 4

func (c *checker) buffer(data []byte) {
	budget := limit.NewBudget(c.limits)
	if err := budget.Take(decodingCost*uint64(len(data)), rule.Span{}); err != nil {
		c.Add(findings.OfRefusal(err)...)
		return
	}
	b, err := paniclog.Parse(data)
	c.model.Buffer = b
	if err != nil {
		c.Add(findings.OfRefusal(err)...)
		if b != nil { // for show alone: findings would only echo the cut
			c.model.Stackshot, _ = kcdata.Parse(b.Stackshot.Data, c.limits)
			c.model.Ext, _ = b.ParseExt()
		}
		return
	}
	c.crc(b, data)
	c.header(b)
	c.layout(b)
	if b.Stackshot.Length > 0 {
		var found []rule.Finding
		c.model.Stackshot, found = kcdatacheck.Bytes(b.Stackshot.Data, c.limits)
		c.Add(findings.Within("stackshot", int64(b.Stackshot.Offset), found)...)
	}
	if b.Ext.Length > 0 && !b.FromCorefile {
		c.extInBuffer(b)
	}
}
