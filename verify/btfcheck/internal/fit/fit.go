// Package fit tells whether libbpf could load a BPF object on a kernel, as far as that
// follows from the kernel's BTF. The packages below it each do one part:
//
//	program  reads the object
//	target   looks names up in the kernel
//	core     resolves CO-RE relocations
//	reach    tells whether the verifier gets to what could not be resolved
package fit

import (
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/core"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/program"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/reach"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/target"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/objfile"
)

// A Target is a kernel as one check sees it.
type Target struct {
	*target.Kernel
	// Name is what findings call it.
	Name string
	// Release is "X.Y.Z", "X.Y" if only the series is known, or empty.
	Release string
}

// Options say what is to be loaded, and where.
type Options struct {
	Targets []Target
	// Programs are patterns for the programs to load or, after "!", to leave out.
	Programs []string
	// OtherLoader is set if the loader is not libbpf.
	OtherLoader bool
	Limits      parse.Limits
}

// A checker holds what is the same for all targets.
type checker struct {
	Options
	*program.Object
	*meter.Meter
	typesAt int64 // where .BTF lies in the file

	loaded  []*loaded
	chosen  map[*program.Function]bool // the programs of those
	queries []*core.Query              // for each relocation
	maps    []mapdef.Map
	uses    map[string]*use // of externs and maps, by name
	calls   map[program.Helper][]program.PC

	causes causes
	notes  []string
}

// A loaded is a program that is loaded.
type loaded struct {
	*program.Function
	closure []*program.Function
	purpose program.Purpose
	stem    string // the name of a section that libbpf knows
	exact   bool   // or the section's name only starts with that
}

// Check returns one finding for each cause, and notes that qualify the verdict. The
// findings' offsets are the file's. The error is the ELF reader's, or that of a limit.
func Check(file *objfile.File, spec *btf.Spec, ext *btf.Ext, opts Options) (found []rule.Finding, notes []string, err error) {
	c := &checker{Options: opts, Meter: &meter.Meter{Limits: opts.Limits}, typesAt: int64(file.Section(btf.SectionName).Offset)}
	if c.Object, err = program.Read(file, spec, ext, c.Meter); err != nil {
		return nil, nil, err
	}
	c.maps, _ = mapdef.Read(spec, mapdef.Libbpf) // what is wrong with them is the loader's to say
	c.queries = parseQueries(c.Object, c.Meter)
	c.choosePrograms()
	c.findUses()
	for _, t := range opts.Targets {
		j := judge{checker: c, Target: t, poisons: map[program.PC]poison{}, World: reach.World{
			Object: c.Object, Patches: make(map[program.PC]uint64, len(c.queries)), Bindings: map[*program.Extern]reach.Binding{},
		}}
		j.run()
	}
	return c.causes.findings(), c.notes, c.Err()
}

func (c *checker) note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(c.notes, note) {
		c.notes = append(c.notes, note)
	}
}

// A judge tries the object on one target.
type judge struct {
	*checker
	Target
	World   reach.World
	poisons map[program.PC]poison
	faults  faults
}

func (j *judge) run() {
	if ours, theirs := j.Object.Types.Spec.Header.Order, j.Kernel.Types().Spec.Header.Order; ours != theirs {
		j.report(fault{rule: byteOrder, claim: "the object cannot be loaded", detail: fmt.Sprintf("it is %s, but the kernel is %s", ours, theirs)}, place{})
	} else {
		j.mapTypes()
		j.externs()
		j.operations()
		j.sections()
		j.relocations()
		j.helpers()
		j.reachPoisons()
	}
	j.causes.add(j.Target, j.faults)
}
