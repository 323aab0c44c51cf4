// Package cases is the small language in which conformance cases are written: a
// suite to add them to, and edits that put one defect into a sound file.
package cases

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Case is one file and what must be said about it. Package corpus documents the fields.
type Case struct {
	Name, Description string
	Valid             bool
	Rules             []rule.ID
	Data              []byte

	Forced   bool
	Kernel   string
	Loader   string
	Base     []byte
	Target   []byte
	Programs []string
	PeerNote string
}

// A Suite collects the cases of one format.
type Suite struct {
	Cases []*Case
}

// Valid adds a well-formed file, with exactly the warnings that it raises.
func (s *Suite) Valid(name, description string, data []byte, warnings ...rule.ID) *Case {
	return s.add(&Case{Name: name, Description: description, Valid: true, Data: data, Rules: warnings})
}

// Invalid adds a malformed file, with exactly the errors and warnings that it raises.
func (s *Suite) Invalid(name, description string, data []byte, rules ...rule.ID) *Case {
	return s.add(&Case{Name: name, Description: description, Data: data, Rules: rules})
}

func (s *Suite) add(c *Case) *Case {
	s.Cases = append(s.Cases, c)
	return c
}

// Force says that the content does not show the format, which must be named.
func (c *Case) Force() *Case {
	c.Forced = true
	return c
}

// OnKernel says that the verdict is that of BTF's kernel profile for a version.
func (c *Case) OnKernel(version string) *Case {
	c.Kernel = version
	return c
}

// Through names the loader of an object, if that is not libbpf.
func (c *Case) Through(loader string) *Case {
	c.Loader = loader
	return c
}

// OnBase gives split BTF its base.
func (c *Case) OnBase(base []byte) *Case {
	c.Base = base
	return c
}

// OnTarget gives an object the BTF of a kernel to load on, and perhaps patterns for its programs.
func (c *Case) OnTarget(target []byte, programs ...string) *Case {
	c.Target, c.Programs = target, programs
	return c
}

// PeersCannotRead says why readelf or ar complains about this valid file.
func (c *Case) PeersCannotRead(reason string) *Case {
	c.PeerNote = reason
	return c
}

// Set returns a copy of data in which a field of up to 8 bytes has another value.
func Set(data []byte, order parse.Order, field rule.Span, value uint64) []byte {
	b := cursor.Builder{Order: order, Data: slices.Clone(data)}
	b.Set(uint64(field.Offset), uint64(field.Length), value)
	return b.Data
}

// Overwrite returns a copy of data with other bytes from the offset on.
func Overwrite(data []byte, offset int64, with string) []byte {
	data = slices.Clone(data)
	copy(data[offset:], with)
	return data
}

// Flip returns a copy of data with the lowest bit of one byte inverted.
func Flip(data []byte, offset int64) []byte {
	return Overwrite(data, offset, string([]byte{data[offset] ^ 1}))
}

// Cut returns data without its last n bytes.
func Cut(data []byte, n int) []byte { return slices.Clip(data[:len(data)-n]) }

// Extend returns a copy of data with more bytes at its end.
func Extend(data []byte, more ...byte) []byte { return slices.Concat(data, more) }
