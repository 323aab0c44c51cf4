package btfcheck

import "github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"

// A Version is a series of Linux releases, such as 6.12.
type Version struct {
	Major, Minor int
}

// ParseVersion reads "6.12", "6.12.3", or what uname -r prints. A version before 4.18,
// which has no BTF, is an error.
func ParseVersion(release string) (Version, error) {
	v, err := kernel.ParseVersion(release)
	return Version(v), err
}

// Exact reports whether the profile of this version was checked against a running
// kernel. That of any other follows a table of changes.
func (v Version) Exact() bool { return kernel.Version(v).Exact() }

func (v Version) String() string { return kernel.Version(v).String() }
