package verify

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/internal/intake"
)

// Status is the verdict on one file.
type Status string

// The verdicts.
const (
	Valid     Status = "valid"     // no finding is an error
	Skipped   Status = "skipped"   // found in a folder, and no dump or excluded
	Invalid   Status = "invalid"   // a finding is an error, or a warning under [Options.Strict]
	Unchecked Status = "unchecked" // unreadable, in a format or packing that is not read here, in need of a base, or past a limit
)

// ErrUnchecked is wrapped by the error that comes with the status [Unchecked].
var ErrUnchecked = errors.New("could not be checked")

// A Report is the result for one file.
type Report struct {
	// Path is the path as it was given, or empty for bytes and readers.
	Path string `json:"path"`
	// Format is empty if none was recognised.
	Format Format `json:"format"`
	Status Status `json:"status"`
	// Base is the path of the base that split BTF was checked against.
	Base string `json:"base,omitempty"`
	// OldestKernel is the oldest that takes the file, if [Options.Kernel] names several.
	// A container has none: see its members.
	OldestKernel string `json:"oldest_kernel,omitempty"`
	// Notes qualify the verdict, and never change it.
	Notes []string `json:"notes,omitempty"`
	// Targets has the verdict for each of [Options.Targets], if the file is a BPF object.
	Targets []Fit `json:"targets,omitempty"`
	// Findings is never nil in a report on a file.
	Findings []rule.Finding `json:"findings"`
	// Container is the kind of container that the file is, inside any packings: "tar", "zip",
	// "cpio", "deb", "rpm", "ar", "apport" or "program". Format and Base are then set only if
	// all members agree on them.
	Container string `json:"container,omitempty"`
	// Members are the dumps in it, at any depth and in its order. Their findings are among Findings.
	Members []Member `json:"members,omitempty"`
	// Model is set only under [Options.KeepModel].
	Model Model `json:"-"`
}

// Valid reports whether the file was checked in full and found well-formed.
func (r Report) Valid() bool { return r.Status == Valid }

func (r Report) err() error {
	i := slices.IndexFunc(r.Findings, intake.LeavesUnchecked)
	if i < 0 {
		return nil
	}
	return fmt.Errorf("%w: %s", ErrUnchecked, r.Findings[i].Message)
}

func statusOf(found []rule.Finding, strict bool) Status {
	switch {
	case slices.ContainsFunc(found, intake.LeavesUnchecked):
		return Unchecked
	case slices.ContainsFunc(found, func(f rule.Finding) bool { return strict || f.Severity == rule.Error }):
		return Invalid
	}
	return Valid
}
