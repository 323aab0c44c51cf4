package verify

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

func (c *check) btf(s *stream.Stream) (found []rule.Finding, err error) {
	data, err := s.LoadAll(c.Limits)
	if err != nil {
		return nil, err
	}
	c.report.Model.BTF, found = btfcheck.Bytes(data, c.btfOptions())
	return found, nil
}

func (c *check) btfSection(object *elf.Object, _ *elf.Section) (found []rule.Finding, err error) {
	c.report.Model.BTF, found, err = btfcheck.Object(object, c.btfOptions())
	return found, err
}

// asksKernel reports whether the input is declared to be BTF for a kernel, which has
// an errno even for an empty one.
func (c *check) asksKernel() bool {
	return c.Format == BTF && c.kernel != (btfcheck.Version{})
}

func (c *check) btfOptions() btfcheck.Options {
	if c.kernel != (btfcheck.Version{}) && !c.kernel.Exact() {
		c.report.Notes = append(c.report.Notes,
			fmt.Sprintf("the profile of Linux %s follows a table of changes, and was not checked against a running kernel", c.kernel))
	}
	return btfcheck.Options{Base: c.findBase, Kernel: c.kernel, Limits: c.Limits}
}
