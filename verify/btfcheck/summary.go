package btfcheck

import (
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

// A Summary is what a check has to say beside its findings.
type Summary struct {
	// Oldest is the oldest of several kernels that takes the file, if one does.
	Oldest string
	// Reach says so in a sentence, and which later ones do not. It is empty if only one was named.
	Reach string
	// Notes qualify the verdict.
	Notes []string
	// Targets are what findings call each of [Options.Targets]. It is nil unless the file was judged for them.
	Targets []string
	// Ext is set under [Options.KeepExt], if the file has .BTF.ext.
	Ext *Ext
}

func (s *Summary) note(format string, args ...any) {
	if s != nil {
		s.Notes = append(s.Notes, fmt.Sprintf(format, args...))
	}
}

// sumUp says which is the oldest kernel that takes the file, and what the verdicts rest on.
func (s *survey) sumUp(summary *Summary, selection kernel.Selection, all kernel.Stretches) {
	for _, label := range selection.Labels() {
		summary.note("%s is a distribution's number and does not give the upstream release, so the newest known of its series was taken; "+
			"/proc/version may tell the true one, and a vendor's kernel may have backports", label)
	}
	unbooted := slices.DeleteFunc(slices.Clone(all), func(k kernel.Stretch) bool { return k.Version().SeriesBooted() })
	if len(unbooted) > 0 {
		summary.note("the profile of Linux %s follows a table of changes, and was not checked against a running kernel", unbooted)
	}
	decisive := selection.Named()
	if !selection.IsOne() && !slices.ContainsFunc(all, s.leavesOpen) {
		decisive = append(decisive, s.noteOldest(summary, all)...)
	}
	for i, k := range decisive {
		if !slices.Contains(decisive[:i], k) {
			s.noteDoubts(summary, k)
		}
	}
}

// leavesOpen reports whether the check could not be finished for some releases.
func (s *survey) leavesOpen(k kernel.Stretch) bool {
	return slices.ContainsFunc(s.on(k.Version()), func(f rule.Finding) bool { return isError(f) && !isVerdict(f) })
}

// noteOldest returns the releases on either side of the one that it names.
func (s *survey) noteOldest(summary *Summary, all kernel.Stretches) kernel.Stretches {
	takes := func(k kernel.Stretch) bool { return s.takes(k.Version()) }
	first := slices.IndexFunc(all, takes)
	if first < 0 {
		summary.Reach = "none of these kernels takes it"
		return nil
	}
	summary.Oldest = all[first].First()
	summary.Reach = "the oldest of these kernels that takes it is Linux " + summary.Oldest
	if later := slices.DeleteFunc(slices.Clone(all[first:]), takes); len(later) > 0 {
		summary.Reach += ", but not all later ones do: not " + later.String()
	}
	return all[max(first-1, 0) : first+1]
}

// noteDoubts names each feature that the releases may have or lack, if that would change the verdict.
func (s *survey) noteDoubts(summary *Summary, k kernel.Stretch) {
	for _, d := range k.Doubts() {
		if verdict, other := s.verdict(k.Version()), s.verdict(d.Otherwise); other != verdict {
			summary.note("Linux %s was not booted, and its verdict rests on a change whose start is uncertain: %s", k, d.Feature)
		}
	}
}

// A verdict is what a loader would see of a refusal.
type verdict struct {
	refused bool
	errno   string
}

func (s *survey) verdict(v kernel.Version) verdict {
	found := s.on(v)
	if i := slices.IndexFunc(found, isError); i >= 0 {
		return verdict{true, found[i].Errno}
	}
	return verdict{}
}
