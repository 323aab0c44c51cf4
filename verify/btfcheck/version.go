package btfcheck

import "fmt"

// A Version is a Linux release series, such as 6.12.
type Version struct {
	Major, Minor int
}

// ParseVersion reads "X.Y".
func ParseVersion(s string) (v Version, err error) {
	_, err = fmt.Sscanf(s, "%d.%d", &v.Major, &v.Minor)
	return v, err
}

// Exact reports whether the profile of this version was checked against a running kernel.
func (v Version) Exact() bool { return v == Version{6, 1} || v == Version{6, 12} }

func (v Version) String() string { return fmt.Sprintf("%d.%d", v.Major, v.Minor) }
