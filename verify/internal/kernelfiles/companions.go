package kernelfiles

import (
	"path"
	"strings"
	"sync/atomic"
)

// Companions says what a container has for its kernels. Each of them must read it again to get that.
type Companions struct{ Config, Modules atomic.Bool }

// Excludes takes note of a member, and reports whether it is a module, which is left for later.
func (c *Companions) Excludes(member string) bool {
	if name := path.Base(member); name == "config" || name == ".config" || strings.HasPrefix(name, "config-") {
		c.Config.Store(true)
	}
	isModule := IsModule(member)
	if isModule {
		c.Modules.Store(true)
	}
	return isModule
}

// MostKernels returns how many the container may hold, which keeps the work in proportion to its size.
func (c *Companions) MostKernels() int {
	const alone, accompanied = 1000, 16
	if c.Config.Load() || c.Modules.Load() {
		return accompanied
	}
	return alone
}
