package btfcheck

import (
	"iter"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/target"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

// A Target is a kernel that objects are to load on. It is safe for concurrent use, so all
// objects can share one.
type Target struct {
	name    string
	index   *target.Kernel
	release kernel.Selection // nil if it is not known
	label   string           // of the release
}

// TargetInfo is what may be known of a kernel beside its BTF.
type TargetInfo struct {
	// Name is the path of its file. It must differ from that of any other target.
	Name string
	// Banner is the kernel's "Linux version ...", or what uname -r prints.
	Banner string
	// Config is the text of its .config.
	Config string
	// Modules yields the names and the BTF of its modules. It is called at most once, when
	// an object first asks for something that the kernel itself lacks.
	Modules func() iter.Seq2[string, *btf.Spec]
}

// NewTarget prepares a kernel's BTF, which was parsed without an error. It does not check it.
func NewTarget(spec *btf.Spec, info TargetInfo) *Target {
	t := &Target{name: info.Name, index: target.New(spec, info.Modules), release: kernel.ParseBanner(info.Banner)}
	t.index.Config = target.ParseConfig(info.Config)
	if labels := t.release.Labels(); labels != nil {
		t.label = labels[0]
	} else {
		t.label = t.release.Stretches().String()
	}
	return t
}

// Name returns the name that the target was given.
func (t *Target) Name() string { return t.name }

// Release returns the release that the banner gave, as [ParseKernels] reads it, or nothing.
func (t *Target) Release() string { return t.label }

// targetNames returns what findings call each target.
func (o Options) targetNames() (names []string) {
	releases := map[string]int{"": 1}
	for _, t := range o.Targets {
		releases[t.Release()]++
	}
	for _, t := range o.Targets {
		if release := t.Release(); releases[release] == 1 {
			names = append(names, release)
		} else {
			names = append(names, t.name)
		}
	}
	return names
}

// fitTargets gives each target its name, and a release: its own, or else the one that the
// options name, if they name just one.
func (o Options) fitTargets() (targets []fit.Target) {
	for i, name := range o.targetNames() {
		t := fit.Target{Kernel: o.Targets[i].index, Name: name}
		if releases := o.releasesOf(o.Targets[i]).Stretches(); !releases.Several() {
			t.Release = releases.String()
		}
		targets = append(targets, t)
	}
	return targets
}

func (o Options) releasesOf(t *Target) kernel.Selection {
	if t.release != nil {
		return t.release
	}
	o.Targets = nil
	return o.kernels()
}

// targetsAmong names the targets that are of one of the releases. It is nil only if there are no targets.
func (o Options) targetsAmong(releases kernel.Stretches) []string {
	names := o.targetNames()
	among := names[:0]
	for i, name := range names {
		if o.releasesOf(o.Targets[i]).Stretches().Overlaps(releases) {
			among = append(among, name)
		}
	}
	return among
}
