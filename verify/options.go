package verify

import (
	"errors"
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
	"github.com/dumpcheck/dumpcheck/verify/internal/bases"
	"github.com/dumpcheck/dumpcheck/verify/internal/walk"
)

// Options adjust a check. The zero value is what the command does without flags.
type Options struct {
	// Format forces a format. Compression is still seen through, and so is ELF, to
	// the format's section. The zero value, like [Auto], goes by content.
	Format Format
	// Profile says what is asked of BTF. Other formats have only one profile.
	Profile Profile
	// Kernel names the Linux releases of the kernel profile, as [btfcheck.ParseKernels]
	// reads them, and implies that profile. It defaults to [DefaultKernel].
	Kernel string
	// Loader is the library that hands the BTF of a compiler's object to that kernel, and
	// implies the kernel profile too. It defaults to [btfcheck.Libbpf].
	Loader btfcheck.Loader
	// Base is what split BTF is checked against. If it is nil, a base is looked for
	// where one conventionally lies, given the file's path.
	Base *Base
	// Targets are kernels that BPF objects must load on. Each implies the kernel profile
	// of its release, if it knows that. Kernel gives the release of those that do not.
	Targets []*Target
	// Programs choose the programs that are loaded on the targets, as patterns of
	// [path.Match] for their names or sections; one that starts with "!" leaves programs
	// out. By default, all are loaded that libbpf would load.
	Programs []string
	// Strict makes warnings render a file invalid too.
	Strict bool
	// Disable lists rules to leave out, as ids or as patterns of [path.Match]. A
	// pattern passes over fatal rules; naming one, or matching nothing, is an error.
	Disable []string
	// Exclude lists files in folders, and members of containers, to skip. Each is a glob that
	// may match anywhere in a path, as a run of whole parts: "*.ko", "tmp", "build/**/test".
	Exclude []string
	// Member, if set, has only one member of a container checked, and keeps its model: the
	// first whose [Member.Within] ends with these.
	Member []string
	// Limits bound what one input may cost.
	Limits parse.Limits
	// KeepModel sets [Report.Model].
	KeepModel bool
}

// settings are options that have been checked and prepared. They are shared by all
// files of a run.
type settings struct {
	Options
	profile
	targets  []*btfcheck.Target
	disabled map[rule.ID]bool
	bases    bases.Cache[string, *Base]
	excluded walk.Exclusion
	// workers has room for the members that are checked beside the files.
	workers chan struct{}
}

func (o Options) compile() (*settings, error) {
	s := &settings{Options: o, workers: workersFor(runtime.GOMAXPROCS(0))}
	if l := o.Limits; min(l.Depth, l.Work) < 0 || min(l.Unpacked, l.Window, l.Metadata, l.Spill) < 0 {
		return nil, errors.New("a limit cannot be negative")
	}
	if o.Format != "" && o.Format != Auto && !slices.Contains(Formats(), o.Format) {
		names := []string{string(Auto)}
		for _, f := range Formats() {
			names = append(names, string(f))
		}
		return nil, fmt.Errorf("unknown format %q: use one of %s", o.Format, strings.Join(names, ", "))
	}
	var err error
	if s.profile, err = o.compileProfile(); err != nil {
		return nil, err
	}
	if s.targets, err = o.compileTargets(); err != nil {
		return nil, err
	}
	if s.excluded, err = walk.NewExclusion(o.Exclude); err != nil {
		return nil, err
	}
	if len(o.Disable) > 0 {
		s.disabled = map[rule.ID]bool{}
	}
	for _, pattern := range o.Disable {
		if err := s.disable(pattern); err != nil {
			return nil, fmt.Errorf("cannot disable %q: %w", pattern, err)
		}
	}
	return s, nil
}

func workersFor(jobs int) chan struct{} {
	if jobs == 1 {
		return nil
	}
	return make(chan struct{}, jobs)
}

func (s *settings) disable(pattern string) error {
	var optional, fatal bool
	for _, r := range Rules() {
		switch matches, err := path.Match(pattern, string(r.ID)); {
		case err != nil:
			return err
		case matches && r.Fatal:
			fatal = true
		case matches:
			optional, s.disabled[r.ID] = true, true
		}
	}
	switch {
	case optional:
		return nil
	case fatal:
		return errors.New("checking cannot go on without it")
	}
	return errors.New("there is no such rule")
}
