package verify

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/container"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
	"github.com/dumpcheck/dumpcheck/verify/internal/intake"
	"github.com/dumpcheck/dumpcheck/verify/kcdatacheck"
	"github.com/dumpcheck/dumpcheck/verify/kdumpcheck"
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
	KDump      Format = "kdump"      // Linux kernel dump in makedumpfile's compressed format
)

// formats returns the table of formats, in the order in which they are tried. Each row
// puts what it parsed into its field of the check's model.
func (c *check) formats() []intake.Format {
	m := &c.model
	return []intake.Format{
		{
			Name: string(Core), Rules: zxcheck.Rules, Detect: core.Detect,
			Check: intake.Streaming(&m.Core, c.core), Streamed: true,
		},
		{
			Name: string(JobArchive), Rules: zxcheck.Rules, Detect: container.IsJobArchive, IsAr: true,
			Check: c.jobArchive, Streamed: true,
		},
		{
			Name: string(KDump), Rules: kdumpcheck.Rules, Detect: kdump.Detect,
			Check: c.kdump, Streamed: true,
		},
		{
			Name: string(KCData), Rules: kcdatacheck.Rules, Detect: kcdata.HasMagic,
			Check: intake.Whole(&m.KCData, kcdatacheck.Bytes),
		},
		{
			Name: string(BTF), Rules: btfcheck.Rules, Detect: btf.HasMagic, InBootImage: true, JudgesEmpty: c.asksKernel(),
			Check:   intake.Whole(&m.BTF, c.btf),
			Section: btf.SectionName, CheckObject: intake.Object(&m.BTF, c.btfObject),
		},
		{
			Name: string(LibInfo), Rules: libinfocheck.Rules,
			Check:   intake.Whole(&m.LibInfo, bareLibInfo),
			Section: libinfo.SectionName, CheckObject: intake.Object(&m.LibInfo, libinfocheck.Object),
		},
		{ // last, because nothing but its soundness marks a bare ext log
			Name: string(PanicLog), Rules: paniclogcheck.Rules, Detect: paniclog.Detect,
			Check: intake.Whole(&m.PanicLog, paniclogcheck.Bytes),
		},
	}
}

// table returns the formats for their names and rules alone.
func table() []intake.Format { return (&check{settings: &settings{}}).formats() }

func bareLibInfo(data []byte, limits parse.Limits) (*libinfo.Section, []rule.Finding) {
	return libinfocheck.Bytes(data, libinfo.Target{}, limits)
}

// core looks for build ids only if they can be shown, since that takes a read for each segment.
func (c *check) core(r io.Reader, limits parse.Limits) (*core.File, []rule.Finding, error) {
	return zxcheck.CoreWith(r, limits, core.Options{Images: c.KeepModel})
}

func (c *check) jobArchive(s *stream.Stream, limits parse.Limits) ([]rule.Finding, error) {
	var tasks *zxdump.Holder
	if c.KeepModel {
		tasks = &zxdump.Holder{Limits: limits}
	}
	var members []ar.Member
	found, err := zxcheck.ArchiveMembers(c.input.Context, s, limits, tasks, func(m *ar.Member) {
		if c.KeepModel {
			members = append(members, *m)
			members[len(members)-1].Name = slices.Clone(m.Name)
		}
	})
	switch {
	case !errors.Is(err, zxcheck.ErrLibrary):
		c.model.JobArchive, c.jobMembers = tasks, members
		return found, err
	case c.input.Forced == nil:
		return nil, c.input.NoDump("an ar archive with nothing of a Zircon job in it",
			"if it is a job archive that is cut or damaged at its start, name the format with --format")
	}
	return found, nil
}

func (c *check) kdump(s *stream.Stream, limits parse.Limits) (found []rule.Finding, err error) {
	c.model.KDump, found, err = kdumpcheck.Reader(s, limits)
	if f := c.model.KDump; f != nil && f.Split != 0 {
		c.notes = append(c.notes, fmt.Sprintf("one part of a split dump, with the page frames %#x-%#x: check the other parts too", f.Start, f.End))
	}
	return found, err
}

// Formats returns the formats that can be checked.
func Formats() []Format {
	var names []Format
	for _, f := range table() {
		names = append(names, Format(f.Name))
	}
	return names
}

// Rules returns the catalogue: every rule that a finding can name, sorted by id.
func Rules() []rule.Rule {
	all := intake.Rules()
	for _, f := range table() {
		all = append(all, f.Rules()...)
	}
	slices.SortFunc(all, func(a, b rule.Rule) int { return cmp.Compare(a.ID, b.ID) })
	// Formats that nest list the rules of one another.
	return slices.Compact(all)
}
