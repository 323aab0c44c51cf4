package verify

import (
	"cmp"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
	"github.com/dumpcheck/dumpcheck/verify/kcdatacheck"
	"github.com/dumpcheck/dumpcheck/verify/libinfocheck"
	"github.com/dumpcheck/dumpcheck/verify/paniclogcheck"
	"github.com/dumpcheck/dumpcheck/verify/zxcheck"
)

// Format names a kind of dump.
type Format string

// The formats.
const (
	Auto       Format = "auto"       // whichever the content shows
	BTF        Format = "btf"        // Linux BPF Type Format
	KCData     Format = "kcdata"     // XNU kernel chunked data
	PanicLog   Format = "paniclog"   // XNU panic buffer, or a bare extensible paniclog
	Core       Format = "core"       // ELF core, Zircon's included
	JobArchive Format = "jobarchive" // Zircon job archive
	LibInfo    Format = "libinfo"    // Unikraft .uk_libinfo
)

// A format is all that the front door knows about one.
type format struct {
	name  Format
	rules func() []rule.Rule
	// detect recognises the format by its first [stream.MaxPeek] bytes, or by all
	// of a shorter input. It is nil if nothing marks the format.
	detect func(head []byte) bool
	// check judges an input that is in the format, or is said to be.
	check func(*check, *stream.Stream) ([]rule.Finding, error)
	// streamed is set if check never holds the whole input.
	streamed bool
	// section is the ELF section that carries the format, if any does.
	section string
	// checkSection judges an object that has that section.
	checkSection func(*check, *elf.Object, *elf.Section) ([]rule.Finding, error)
}

// formats returns the formats in the order in which they are tried.
func formats() []format {
	return []format{
		{name: Core, rules: zxcheck.Rules, detect: core.Detect, check: (*check).core, streamed: true},
		{name: JobArchive, rules: zxcheck.Rules, detect: ar.Detect, check: (*check).jobArchive, streamed: true},
		{name: KCData, rules: kcdatacheck.Rules, detect: kcdata.HasMagic, check: (*check).kcData},
		{
			name: BTF, rules: btfcheck.Rules, detect: btf.HasMagic, check: (*check).btf,
			section: btf.SectionName, checkSection: (*check).btfSection,
		},
		{
			name: LibInfo, rules: libinfocheck.Rules, check: (*check).libInfo,
			section: libinfo.SectionName, checkSection: (*check).libInfoSection,
		},
		// Last, because nothing but its soundness marks a bare ext log.
		{name: PanicLog, rules: paniclogcheck.Rules, detect: paniclog.Detect, check: (*check).panicLog},
	}
}

func formatNamed(name Format) *format {
	for _, f := range formats() {
		if f.name == name {
			return &f
		}
	}
	return nil
}

func detect(head []byte) *format {
	for _, f := range formats() {
		if f.detect != nil && f.detect(head) {
			return &f
		}
	}
	return nil
}

// Formats returns the formats that can be checked.
func Formats() []Format {
	var names []Format
	for _, f := range formats() {
		names = append(names, f.name)
	}
	return names
}

// Rules returns the catalogue: every rule that a finding can name, sorted by id.
func Rules() []rule.Rule {
	all := slices.Concat(findings.Catalogue(inputRules), unpack.Rules(), limit.Rules(), elf.Rules())
	for _, f := range formats() {
		all = append(all, f.rules()...)
	}
	slices.SortFunc(all, func(a, b rule.Rule) int { return cmp.Compare(a.ID, b.ID) })
	// Formats that nest list the rules of one another.
	return slices.Compact(all)
}
