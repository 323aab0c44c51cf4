// Package corpus is a conformance suite for parsers of the formats that dumpcheck
// checks. Each case is a sound file with at most one thing changed, and has a verdict.
//
// A parser in Go runs the suite with [Test]. For any other, [Export] writes the
// cases as plain files, and "dumpcheck conform" drives a program through them.
package corpus

import (
	"path"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus/internal/archivecases"
	"github.com/dumpcheck/dumpcheck/corpus/internal/btfcases"
	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/corpus/internal/corecases"
	"github.com/dumpcheck/dumpcheck/corpus/internal/kcdatacases"
	"github.com/dumpcheck/dumpcheck/corpus/internal/kdumpcases"
	"github.com/dumpcheck/dumpcheck/corpus/internal/libinfocases"
	"github.com/dumpcheck/dumpcheck/corpus/internal/paniclogcases"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Format names a format as the flag --format does.
type Format string

// The formats.
const (
	BTF        Format = "btf"
	KCData     Format = "kcdata"
	PanicLog   Format = "paniclog"
	Core       Format = "core"
	JobArchive Format = "jobarchive"
	LibInfo    Format = "libinfo"
	KDump      Format = "kdump"
)

// A row names the writer of a format's cases.
type row struct {
	format Format
	add    func(*cases.Suite)
}

func table() []row {
	return []row{
		{BTF, btfcases.Add},
		{KCData, kcdatacases.Add},
		{PanicLog, paniclogcases.Add},
		{Core, corecases.Add},
		{JobArchive, archivecases.Add},
		{LibInfo, libinfocases.Add},
		{KDump, kdumpcases.Add},
	}
}

// Formats returns the formats that have cases.
func Formats() (formats []Format) {
	for _, r := range table() {
		formats = append(formats, r.format)
	}
	return formats
}

// Verdict says whether a parser must accept a case.
type Verdict string

// The verdicts.
const (
	Valid   Verdict = "valid"
	Invalid Verdict = "invalid"
)

// A Case is one file and what must be said about it.
type Case struct {
	Format  Format
	Verdict Verdict
	// Name is unique within the format.
	Name string
	// Description says in one line what is special about the file.
	Description string
	// Rules are exactly the rules that the file breaks, warnings included, sorted.
	Rules []rule.ID
	Data  []byte

	// Forced is set if the content does not show the format, which must be named.
	Forced bool
	// Kernel is set if the verdict is that of this Linux version's BPF_BTF_LOAD.
	Kernel string
	// Loader is set if that kernel gets the BTF from another loader than libbpf.
	Loader string
	// Base is set if the file is split BTF, to be read on top of this.
	Base []byte
	// Target is set if the verdict is whether the object would load on the kernel that has
	// this BTF, and Programs if only some programs are loaded there.
	Target   []byte
	Programs []string
	// PeerNote is set if readelf or ar complains about a valid file, and says why.
	PeerNote string
}

// Path returns where the case lies in an export: FORMAT/VERDICT/NAME.
func (c Case) Path() string { return path.Join(string(c.Format), string(c.Verdict), c.Name) }

// Cases builds the cases of the given formats, or of all if none is given. The same
// version of this package always returns the same cases in the same order.
func Cases(formats ...Format) []Case {
	if len(formats) == 0 {
		formats = Formats()
	}
	var all []Case
	for _, format := range formats {
		var suite cases.Suite
		for _, r := range table() {
			if r.format == format {
				r.add(&suite)
			}
		}
		for _, c := range suite.Cases {
			verdict := Invalid
			if c.Valid {
				verdict = Valid
			}
			all = append(all, Case{
				Format: format, Verdict: verdict, Name: c.Name, Description: c.Description,
				Rules: slices.Sorted(slices.Values(c.Rules)), Data: c.Data,
				Forced: c.Forced, Kernel: c.Kernel, Loader: c.Loader, Base: c.Base, PeerNote: c.PeerNote,
				Target: c.Target, Programs: c.Programs,
			})
		}
	}
	return all
}
