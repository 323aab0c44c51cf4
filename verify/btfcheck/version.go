package btfcheck

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

// A Version is a series of Linux releases, such as 6.12. It stands for the newest of
// them that is known. [Kernels] can name any other.
type Version struct {
	Major, Minor int
}

// ParseVersion returns the series of "6.12", "6.12.3", or what uname -r prints. A version
// before 4.18, which has no BTF, is an error.
func ParseVersion(release string) (Version, error) {
	v, err := kernel.ParseVersion(release)
	major, minor := v.Number()
	return Version{major, minor}, err
}

// Exact reports whether the profile of this version was checked against a running
// kernel. That of any other follows a table of changes.
func (v Version) Exact() bool { return v.newest().SeriesBooted() }

func (v Version) String() string { return v.newest().String() }

func (v Version) newest() kernel.Version { return kernel.Series(v.Major, v.Minor) }

// Kernels is a set of Linux releases. The zero value is empty.
type Kernels struct {
	selection *kernel.Selection // a pointer, so that Kernels can be compared
}

// ParseKernels reads "all", or a list with commas of releases and ranges.
//
//	6.12.100       that release; what uname -r prints will do
//	6.12           the newest known release of that series
//	5.10..6.1.170  all releases between, where X.Y is a whole series
//	5.10..         and all later ones
//
// A distribution's number, such as 6.1.0-59, gives only the series.
func ParseKernels(list string) (Kernels, error) {
	selection, err := kernel.ParseSelection(list)
	if err != nil {
		return Kernels{}, err
	}
	return Kernels{&selection}, nil
}

// kernels returns all releases that the options name, or nil under the default profile.
func (o Options) kernels() (all kernel.Selection) {
	if o.Kernels.selection != nil {
		all = slices.Clone(*o.Kernels.selection)
	}
	if o.Kernel != (Version{}) {
		all = append(all, kernel.Only(o.Kernel.newest())...)
	}
	for _, t := range o.Targets {
		all = append(all, t.release...)
	}
	return all
}
