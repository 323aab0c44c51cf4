package fit

import (
	"path"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
)

// choosePrograms finds the programs that are loaded. The last pattern that matches one
// decides. Without such a pattern it is left out if others are asked for by name, and
// otherwise is loaded if libbpf would load it.
func (c *checker) choosePrograms() {
	byDefault, matched, onlyNamed := c.loadedByDefault(), make([]bool, len(c.Programs)), false
	for _, pattern := range c.Programs {
		onlyNamed = onlyNamed || !strings.HasPrefix(pattern, "!")
	}
	c.chosen = map[*program.Function]bool{}
	for _, f := range c.Functions {
		if !f.IsProgram() || !c.Spend(10*meter.PerName.Times(1+int64(len(c.Programs)))) {
			continue
		}
		wanted := byDefault(f) && !onlyNamed
		for i, pattern := range c.Programs {
			pattern, excludes := strings.CutPrefix(pattern, "!")
			if matches(pattern, string(f.Name)) || matches(pattern, f.SectionName()) {
				wanted, matched[i] = !excludes, true
			}
		}
		if wanted {
			purpose, stem, exact := program.PurposeOf(f.SectionName())
			c.chosen[f], c.loaded = true, append(c.loaded, &loaded{f, f.Closure(c.Meter), purpose, stem, exact})
		}
	}
	for i, pattern := range c.Programs {
		if !matched[i] {
			c.note("--program %s matches none of an object's programs", text.Name(pattern))
		}
	}
	if c.loaded == nil && c.Functions != nil {
		c.note("an object has no program that would be loaded, so only its maps and externs were checked: choose some with --program")
	}
}

// matches lets a star stand for slashes too, since a section's name is no path.
func matches(pattern, name string) bool {
	flat := func(s string) string { return strings.ReplaceAll(s, "/", "\x00") }
	ok, _ := path.Match(flat(pattern), flat(name)) // a malformed one matches nothing
	return ok
}

// loadedByDefault follows libbpf, for which a program of struct_ops goes with its maps.
func (c *checker) loadedByDefault() func(*program.Function) bool {
	byMaps := map[*program.Function]bool{}
	for _, ops := range c.Operations {
		for _, f := range ops.Programs {
			byMaps[f] = byMaps[f] || !ops.IsOptional
		}
	}
	return func(f *program.Function) bool {
		if wanted, inMap := byMaps[f]; inMap {
			return wanted
		}
		return !f.IsOptional()
	}
}

// A use is where the loaded programs refer to a name.
type use struct {
	at       []program.PC
	programs []*program.Function
}

// findUses goes through the loaded code once, for what it refers to and the helpers that it calls.
func (c *checker) findUses() {
	c.uses, c.calls = map[string]*use{}, map[program.Helper][]program.PC{}
	usesIn := map[*program.Function][]*use{}
	for _, p := range c.loaded {
		for _, f := range p.closure {
			if _, seen := usesIn[f]; !seen {
				usesIn[f] = c.scan(f)
			}
			if !c.Spend(meter.PerItem.Times(1 + int64(len(usesIn[f])))) {
				return
			}
			for _, u := range usesIn[f] {
				if n := len(u.programs); n == 0 || u.programs[n-1] != p.Function {
					u.programs = append(u.programs, p.Function)
				}
			}
		}
	}
}

func (c *checker) scan(f *program.Function) (uses []*use) {
	for pc := f.Start; pc < f.End; pc++ {
		in := &c.Code[pc]
		if helper, ok := in.Helper(); ok {
			c.calls[helper] = append(c.calls[helper], pc)
		}
		if to := in.Refers; to != nil && to.Function == nil && to.Constant == nil && c.Spend(meter.PerName) {
			u := c.uses[string(to.Name)]
			if u == nil {
				u = &use{}
				c.uses[string(to.Name)] = u
			}
			u.at, uses = append(u.at, pc), append(uses, u)
		}
	}
	return uses
}

// loadersOf returns the programs that a function is loaded with.
func (c *checker) loadersOf(f *program.Function) (programs []*program.Function) {
	for _, p := range c.loaded {
		if c.Spend(meter.PerItem.Times(int64(len(p.closure)))) && slices.Contains(p.closure, f) {
			programs = append(programs, p.Function)
		}
	}
	return programs
}
