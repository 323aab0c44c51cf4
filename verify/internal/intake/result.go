package intake

import (
	"cmp"
	"errors"
	"io/fs"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A Result is what became of a file or a member.
type Result struct {
	// Format is empty if none was recognised, and for a container.
	Format string
	// Findings leave out those of the members.
	Findings []rule.Finding
	// Skipped is set for what was found in a folder, and is no dump. Its findings are warnings.
	Skipped bool
	// LinksToFolder is set if that is why it was skipped.
	LinksToFolder bool

	// Container is the kind of the outermost container, if there is one.
	Container string
	// Members are those of a file that have something to report, in their order.
	Members []*Member

	// Size is that of the file, or negative if that is not known.
	Size int64
	// Innermost is the last layer that was taken off, and Object the ELF file inside it.
	Innermost *Layer
	Object    *elf.Object
}

// conclude turns what came out of a file's outermost layer into the result.
func (in *Input) conclude(found []rule.Finding, err error) Result {
	var members []*Member
	if in.family != nil {
		var failed error
		members, failed = in.family.finish()
		err = cmp.Or(err, failed)
		in.holder.anyDump.Store(slices.ContainsFunc(members, func(m *Member) bool { return m.outcome.isDump }))
	}
	if refusal := limit.Overspent(in.Limits); refusal != nil {
		found, members, err = nil, nil, refusal
	} else if _, isStray := errors.AsType[*stray](err); in.search.within != nil && !*in.search.found && (isStray || err == nil && len(found) == 0) {
		err = in.search.missing()
	}
	result, err := in.settle(found, err)
	if err != nil {
		if failed, ok := errors.AsType[*fs.PathError](err); ok && failed.Path == in.Path {
			err = failed.Err // the report names the path already
		}
		result.Findings = append(result.Findings, findings.Refuse(unreadable, rule.Span{}, "cannot read the file: %s", text.Escape(err.Error())).Finding)
	}
	result.Members = members
	return result
}

// settle is the part of that which holds for a member too. It returns a failed read.
func (in *Input) settle(found []rule.Finding, err error) (Result, error) {
	var list findings.List
	list.Add(found...)
	skipped := false
	switch {
	case err != nil || list.Failed():
	case in.stray != nil:
		err = in.stray
	case in.kind.Name == "" || in.holder.anyDump.Load():
	case in.member == nil && in.family.excluded.Load():
		skipped = true
	default:
		err = in.NoDump(in.kind.WithArticle()+" with no dump in it", "give the file that holds the dump; programs inside a container are searched only under --kernel or --target")
	}
	if other, ok := errors.AsType[*stray](err); ok {
		list.Add(other.remarks...)
		skipped, in.format, err = true, "", nil
	}
	err = list.AddRefusal(err)
	isWrong := func(f rule.Finding) bool { return f.Severity == rule.Error && !LeavesUnchecked(f) }
	if in.foreign && in.format != "" && err == nil && !slices.ContainsFunc(list.All(), isWrong) {
		return Result{Skipped: true}, nil
	}
	return Result{
		Format: in.format, Findings: list.All(), Skipped: skipped, Container: in.kind.Name,
		Size: in.size, Innermost: in.innermost, Object: in.elf,
	}, err
}
