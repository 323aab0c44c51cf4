package verify

import (
	"cmp"
	"context"
	"io"
	"slices"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
	"github.com/dumpcheck/dumpcheck/verify/internal/bases"
	"github.com/dumpcheck/dumpcheck/verify/internal/intake"
	"github.com/dumpcheck/dumpcheck/verify/internal/walk"
)

// A Member is a dump in a container, or a part of one that is damaged.
type Member struct {
	// Name is as the container has it. It is text from the input, and no safe path.
	Name string `json:"name"`
	// Within names the layers on the way to it, and last itself, as its findings do.
	Within []string `json:"within"`
	// Span is where it is stored, counted like a finding's.
	rule.Span
	Unpacked bool   `json:"unpacked,omitempty"`
	Format   Format `json:"format"`
	Status   Status `json:"status"`
	Base     string `json:"base,omitempty"`
	// OldestKernel and Targets are as in a [Report].
	OldestKernel string `json:"oldest_kernel,omitempty"`
	Targets      []Fit  `json:"targets,omitempty"`
	// Layers are those that Within names. They are set only under [Options.KeepModel].
	Layers []Layer `json:"-"`
}

// MemberNamed returns the value of [Options.Member] that chooses a member by its name.
func MemberNamed(name string) []string { return []string{intake.PartOf(name)} }

// Open calls use with the bytes of r that lie inside the given layers, which are the
// start of a finding's or a member's Within and end with a packing or a member. It checks
// nothing, and leaves a packed member packed unless the packing is named. What use gets
// is an [io.ReaderAt] too, which inside a packing can only go forward.
func Open(ctx context.Context, r io.Reader, within []string, opts Options, use func(io.Reader) error) error {
	opts.Member = nil
	settings, err := opts.compile()
	if err != nil {
		return err
	}
	return settings.newCheck(ctx, walk.Origin{}).input.Open(r, within, use)
}

// members collects the reports on the members of one file, as they come.
type members struct {
	mu      sync.Mutex
	reports map[*intake.Member]Report
	inside  bases.Cache[*intake.Member, *Base]
}

// checkMember judges a member as a file of that name in a folder.
func (c *check) checkMember(m *intake.Member) {
	inner := c.newCheck(c.input.Context, m.Origin())
	inner.outer, inner.member, inner.isBase = c, m, c.isBase
	if c.kernel != nil {
		inner.readsKernel()
	}
	inner.input.Excludes, inner.input.InPrograms, inner.input.HasBase = c.input.Excludes, c.input.InPrograms, c.input.HasBase
	result := m.Check(&inner.input)
	if spec := inner.model.BTF; m.IsKernel() && spec != nil && spec.Base == nil && len(result.Findings) == 0 && !c.asksKernel() {
		// This spares its modules unpacking it again.
		_, _ = c.inside.Load(m, func() (*Base, error) { return &Base{m.Name, btfcheck.NewBase(spec)}, nil })
	}
	report := inner.report(result)
	if report.Status == Skipped && len(report.Findings) == 0 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.eachMember != nil && report.Status != Skipped {
		c.eachMember(inner, report)
	}
	if !m.IsChosen() {
		report.Model = Model{}
	}
	if c.reports == nil {
		c.reports = map[*intake.Member]Report{}
	}
	c.reports[m] = report
}

// addMembers makes one report of a container's own, and of those on its members.
func (c *check) addMembers(report *Report, result intake.Result) {
	var list findings.List
	var chosen *Model
	for _, m := range result.Members {
		r, place := c.reports[m], m.Layer.Place()
		report.Members = append(report.Members, Member{
			Name: m.Name, Within: place.Within, Span: place.Span, Unpacked: place.Unpacked,
			Format: r.Format, Status: cmp.Or(r.Status, Skipped), Base: r.Base, OldestKernel: r.OldestKernel, Targets: r.Targets,
		})
		if c.KeepModel {
			report.Members[len(report.Members)-1].Layers = layersTo(m.Layer)
		}
		list.Add(r.Findings...)
		for _, note := range r.Notes {
			if !slices.Contains(report.Notes, note) && len(report.Notes) < findings.MaxPerRule {
				report.Notes = append(report.Notes, note)
			}
		}
		if m.IsChosen() && r.Model.Frame != nil {
			chosen = &r.Model
		}
	}
	list.Add(report.Findings...)
	report.Container, report.Findings = result.Container, append([]rule.Finding{}, list.All()...)
	report.Format = agreed(report.Members, func(m Member) Format { return m.Format })
	report.Base = agreed(report.Members, func(m Member) string { return m.Base })
	switch {
	case report.Model.Frame == nil:
	case chosen != nil:
		report.Model = *chosen
		report.Model.Frame.Size = result.Size
	default:
		report.Model.Frame.Members = report.Members
	}
}

// agreed returns the value that all members have which have one, or nothing.
func agreed[V ~string](all []Member, of func(Member) V) (common V) {
	for _, m := range all {
		if value := of(m); common == "" {
			common = value
		} else if value != "" && value != common {
			return ""
		}
	}
	return common
}
