// Package kcdatacheck holds the rules of XNU's kernel chunked data.
package kcdatacheck

import (
	"fmt"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/kctypes"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	source       = "XNU, osfmk/kern/kcdata.h"
	writerSource = "XNU, osfmk/kern/kern_cdata.c"
)

// Rules returns the format's rules, the parser's first.
func Rules() []rule.Rule {
	return append(kcdata.Rules(), findings.Catalogue(bufferRules, itemRules, definitionRules, scopeRules)...)
}

// Bytes parses and checks a buffer. It returns as much of the model as could be read.
func Bytes(data []byte, limits parse.Limits) (*kcdata.Buffer, []rule.Finding) {
	buffer, err := kcdata.Parse(data, limits)
	if err != nil {
		return buffer, findings.Quote(0, data, findings.OfRefusal(err))
	}
	return buffer, findings.Quote(0, data, judge(buffer))
}

// judge checks a buffer that was parsed without an error.
func judge(buffer *kcdata.Buffer) []rule.Finding {
	var c checker
	c.buffer(buffer)
	return c.All()
}

type checker struct {
	findings.List
	// inflated are the compressed buffers around the current item, outermost first.
	inflated []*kcdata.Compression
	// scopes are the buffers and containers around it.
	scopes []scope
	// members are the keyed items of those scopes, so far.
	members []member
	// defined has the size of each type that the input has defined so far.
	defined map[kcdata.Type]int
	// recent caches the table of types, by their lowest byte.
	recent [256]expectation
}

// report adds a finding about an item, or about the current buffer if it is nil.
func (c *checker) report(r *rule.Rule, it *kcdata.Item, at rule.Span, format string, args ...any) findings.Detail {
	d := c.Report(r, at, format, args...)
	if !d.Listed() {
		return d
	}
	if len(c.inflated) > 0 {
		found := c.All()[len(c.All())-1:]
		findings.Quote(0, c.inflated[len(c.inflated)-1].Inflated, found)
		for range c.inflated {
			findings.Unpacked("zlib", found)
		}
	}
	return d.Where("%s", c.path(it))
}

// path names an item and the innermost scopes around it, much as show does.
func (c *checker) path(it *kcdata.Item) string {
	const mostScopes = 3
	var names []string
	for _, s := range c.scopes[max(len(c.scopes)-mostScopes, 0):] {
		if s.opener != nil {
			names = append(names, describe(s.opener))
		}
	}
	if it != nil {
		names = append(names, describe(it))
	}
	return strings.Join(names, " > ")
}

func describe(it *kcdata.Item) string {
	switch {
	case it.Type == kcdata.ContainerBegin:
		t, id := it.Container()
		return fmt.Sprintf("%s %d", typeName(t, "container"), id)
	case it.Type == kcdata.ContainerEnd:
		return fmt.Sprintf("end of container %d", it.Flags)
	case it.Type == kcdata.TypeDefinition:
		d, _, _ := it.Definition()
		return "definition of type " + d.Type.String()
	case it.Buffer != nil:
		return "nested " + kctypes.Name(it.Buffer.Kind)
	case it.Type.IsArray():
		a, _ := it.Array()
		return "array of " + typeName(a.Element, "type")
	case it.Type.IsDescribed():
		if name, _, ok := it.Described(); ok {
			return "value " + text.Name(name).String()
		}
		return "described value"
	}
	return typeName(it.Type, "item")
}

func typeName(t kcdata.Type, noun string) string {
	if name := kctypes.Lookup(t).Name; name != "" {
		return name
	}
	return noun + " " + t.String()
}

func sizeField(item rule.Span) rule.Span  { return item.Field(4, 4) }
func flagsField(item rule.Span) rule.Span { return item.Field(8, 8) }
