package zxcheck

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"sort"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

const archiveSource = formatSource + ", Job archives"

var memberRules = []*rule.Rule{noDump, noHandle, unknownMember, symbolTable, memberOrder, memberName, memberPadding}

var (
	noDump = &rule.Rule{
		ID: "archive.no-dump", Severity: rule.Error, Source: archiveSource,
		Summary: "A job archive holds the members of a job, or at least one dump.",
		Why:     "Otherwise there is nothing in it to read.",
		Hint:    "the writer died before its first member, or this is a static library",
	}
	noHandle = &rule.Rule{
		ID: "archive.no-handle", Severity: rule.Error, Source: archiveSource,
		Summary: "An archive with members that describe a job has ZirconJobInfo.2 among them.",
		Why:     "That member has the job's KOID, without which the job has no place in the tree.",
		Hint:    "the member was left out when the archive was repacked",
	}
	unknownMember = &rule.Rule{
		ID: "archive.unknown-member", Severity: rule.Warning, Source: archiveSource,
		Summary: "A member describes the job, or is a Zircon core or a job archive.",
		Why:     "Fuchsia's reader refuses the whole archive for any other.",
		Hint:    "to attach a file, name it ZirconDump.NAME",
	}
	symbolTable = &rule.Rule{
		ID: "archive.symbol-table", Severity: rule.Warning, Source: archiveSource,
		Summary: "A job archive has no symbol table.",
		Why:     "Fuchsia's reader skips GNU's if it is the first member, and refuses the archive for any other.",
		Hint:    "the archive was repacked or given to ranlib: ar's modifier S leaves the table out",
	}
	memberOrder = &rule.Rule{
		ID: "archive.member-order", Severity: rule.Warning, Source: formatSource + ", Member file ordering",
		Summary: "Unless it was repacked, an archive opens with the job's handle and name, and has the dumps after all else.",
		Why:     "A streaming reader may count on knowing the job before its processes.",
		Hint:    "the writer is not Fuchsia's, or the size of the child job before this member is too small",
	}
	memberName = &rule.Rule{
		ID: "archive.member-name", Severity: rule.Warning, Source: archiveSource,
		Summary: "A member that is named core.N or core.N.a holds the task with the KOID N.",
		Why:     "Readers go by the content, but people who unpack the archive go by the name.",
		Hint:    "the member was renamed or replaced",
	}
	memberPadding = &rule.Rule{
		ID: "archive.padding", Severity: rule.Warning, Source: "FreeBSD, ar(5)",
		Summary: "A newline follows a member of odd size, the last one too.",
		Why:     "Another byte suggests that the size is wrong, and without any, nothing can be appended.",
		Hint:    "Fuchsia's zxdump does not pad a core of odd size",
	}
)

// An archiveChecker judges the members of one archive.
type archiveChecker struct {
	findings.List
	*walk
	reader *ar.Reader
	at     *place
	depth  int

	job     *zxdump.Job
	members []stubMember // one for each of the job's records
	isDump  bool

	afterDump    bool // some member so far was a dump
	afterCore    bool // the last one was a core
	afterOverrun bool // the last one was an archive that did not fit in it
}

// A stubMember is what a finding needs of a member that is a record.
type stubMember struct {
	name    string
	raw     [ar.HeaderSize]byte
	inTable bool
	late    bool // it follows a dump
}

func (w *walk) archive(s *stream.Stream, at *place, depth int) (result, error) {
	c := archiveChecker{walk: w, reader: ar.NewReader(s, w.limits), at: at, depth: depth, job: &zxdump.Job{}}
	defer c.reader.Close()
	var err error
	for err == nil && !w.stopped {
		var m *ar.Member
		if m, err = c.reader.Next(); err == nil {
			if at.outer == nil {
				w.visit(m)
			}
			err = c.member(m)
		}
	}
	whole := err == io.EOF //nolint:errorlint // a wrapped EOF is a failure
	if whole {
		err = nil
	}
	var koid zxdump.KOID
	if err = c.framing(err); !w.stopped {
		var refusal error
		koid, refusal = c.stub(whole)
		err = cmp.Or(err, w.refused(&c.List, refusal))
	}
	return result{found: c.All(), isDump: c.isDump || w.stopped, koid: koid}, err
}

// framing lists the refusal that ended the archive, with the writer's defect that would explain it.
func (c *archiveChecker) framing(err error) error {
	refusal, ok := errors.AsType[*parse.Error](err)
	switch {
	case !ok:
	case refusal.Rule == "archive.member-header" && c.afterOverrun:
		return nil // this is the rest of the member that overran
	case refusal.Rule == "archive.member-header" && c.afterCore:
		refusal.Hint = "the core before it has another size than its header says: Fuchsia's zxdump --limit shortens a core, but not its member"
	case refusal.Rule == "archive.truncated" && c.depth > 1 && c.at.packing == "":
		refusal.Hint = "this archive was cut before it was packed, or its member is too small: Fuchsia's zxdump --remarks-recursive leaves a child job's remarks out of its size"
	case refusal.Rule == "archive.truncated" && c.afterCore:
		refusal.Hint += "; Fuchsia's zxdump --limit also shortens a core, but not its member"
	}
	return c.refused(&c.List, err)
}

func (c *archiveChecker) member(m *ar.Member) error {
	record, isRecord := zxdump.MemberRecord(m.Name)
	var r result
	err := c.ctx.Err()
	if err == nil {
		err = c.budget.Take(ar.HeaderSize, m.Header) // also bounds the time that a compressed archive can take
	}
	switch {
	case err != nil:
	case m.Kind == ar.SymbolTable:
		c.report(symbolTable, m, "it is a symbol table, as a static library has")
	case m.Kind == ar.NameTable:
		err = c.nameTable(m)
	case isRecord:
		err = c.record(m, record)
	default:
		at := &place{outer: c.at, member: shown(m), offset: m.Data().Offset}
		r, err = c.content(stream.Open(c.reader.Open()), at, c.depth+1)
		r.found = at.lift(r.found)
		c.isDump = c.isDump || r.isDump || dumpNumber(m.Name) != nil
	}
	if err != nil || c.stopped {
		c.Add(r.found...)
		return err
	}

	c.afterCore = r.isDump && !bytes.HasSuffix(m.Name, []byte(".a"))
	padding, err := c.reader.End()
	if refusal, ok := errors.AsType[*parse.Error](err); ok && refusal.Rule == "archive.truncated" {
		// Whatever else is wrong with a cut member may be an echo, but it matters what its core has lost.
		c.Add(slices.DeleteFunc(r.found, func(f rule.Finding) bool { return f.Rule != "core.truncated" })...)
		return err
	}
	c.afterOverrun = slices.ContainsFunc(r.found, func(f rule.Finding) bool { return f.Rule == "archive.truncated" })
	if m.Kind == ar.File && !isRecord {
		c.dump(m, r)
	}
	if err == nil {
		c.padding(m, padding)
	}
	return err
}

// report is for a finding in a member's header.
func (c *archiveChecker) report(r *rule.Rule, m *ar.Member, format string, args ...any) findings.Detail {
	d := c.Report(r, m.Header, format, args...)
	if d.Listed() {
		d.Where("member %s", text.Name(m.Name))
		findings.Quote(m.Header.Offset, m.Raw[:], c.All()[len(c.All())-1:])
	}
	return d
}

func (c *archiveChecker) nameTable(m *ar.Member) error {
	names, err := stream.Open(c.reader.Open()).Load(0, m.Size, &c.budget, m.Header)
	c.isDump = c.isDump || bytes.Contains(names, []byte("ZirconJobInfo.")) || bytes.HasPrefix(names, []byte("ZirconDump."))
	return err
}

func (c *archiveChecker) record(m *ar.Member, r zxdump.Record) (err error) {
	c.isDump, r.Header = true, m.Header
	if r.Kind != zxdump.RemarkRecord || c.holder != nil { // a remark can have any size, and no rule needs it
		if r.Data, err = stream.Open(c.reader.Open()).Load(0, m.Size, &c.budget, m.Header); err != nil || int64(len(r.Data)) < m.Size {
			return err
		}
	}
	member := stubMember{name: shown(m), raw: m.Raw, inTable: m.InTable, late: c.afterDump}
	if err := c.budget.Take(uint64(len(m.Name)), m.Header); err != nil {
		return err
	}
	return cmp.Or(limit.Append(&c.budget, &c.members, member, m.Header), limit.Append(&c.budget, (*[]zxdump.Record)(&c.job.Records), r, m.Header))
}

// dumpNumber returns the digits in a name such as "core.1234" or "core.1234.a".
func dumpNumber(name []byte) []byte {
	digits, ok := bytes.CutPrefix(bytes.TrimSuffix(name, []byte(".a")), []byte("core."))
	if !ok || len(digits) == 0 || len(bytes.Trim(digits, "0123456789")) > 0 {
		return nil
	}
	return digits
}

func (c *archiveChecker) dump(m *ar.Member, r result) {
	const cutAt = 15 // the writer cuts a name to 16 bytes, and GNU ar reads one fewer
	digits := dumpNumber(m.Name)
	// Damage can hide what a member is. Then its name decides whether the damage is ours.
	damaged := slices.ContainsFunc(r.found, func(f rule.Finding) bool {
		return f.Severity == rule.Error && (digits != nil || f.Rule.Area() == "input")
	})
	if r.isDump || damaged {
		c.afterDump = true
		c.Add(r.found...)
	}
	switch {
	case r.foreign:
		c.report(unknownMember, m, "it is a core, but not Zircon's").Hint("keep the cores of other systems outside the archive")
	case damaged && !r.isDump:
	case !r.isDump && digits != nil:
		c.incomplete = true
		c.report(unknownMember, m, "it is named like a dump, but is neither a core nor a job archive").Hint("the start of the member is damaged")
	case !r.isDump:
		c.report(unknownMember, m, "it is neither a part of the job's description nor a dump")
	case digits != nil && r.koid != 0:
		if koid := fmt.Append(nil, r.koid); !bytes.Equal(koid, digits) && (len(m.Name) < cutAt || !bytes.HasPrefix(koid, digits)) {
			c.report(memberName, m, "it holds the task %d", r.koid)
		}
	}
}

func (c *archiveChecker) padding(m *ar.Member, padding ar.Padding) {
	switch padding {
	case ar.NoPad:
		c.report(memberPadding, m, "its size is odd, but the archive ends without a pad")
	case ar.OtherPad:
		c.report(memberPadding, m, "its size is odd, but the pad after it is no newline").Hint("check the member's size")
	}
}

// stub judges the members that describe the job, and enters it in the tree.
func (c *archiveChecker) stub(whole bool) (zxdump.KOID, error) {
	records := c.job.Records
	var stub recordChecker
	stub.records(records, zxdump.JobObject)
	first := slices.IndexFunc(records, func(r zxdump.Record) bool { return r.Kind == zxdump.InfoRecord || r.Kind == zxdump.PropertyRecord })
	handle := slices.IndexFunc(records, func(r zxdump.Record) bool { return r.IsInfo(zxdump.TopicHandleBasic) })
	switch {
	case first >= 0 && handle < 0 && whole:
		stub.Report(noHandle, records[first].Header, "it describes a job, but the archive has no ZirconJobInfo.2 to say which")
	case handle >= 0 && c.members[handle].inTable: // ar puts that name in the header, and takes any order
		c.order(&stub.List, handle, whole)
	}
	c.Add(c.inMembers(stub.All())...)
	if first < 0 {
		return 0, nil
	}
	c.dumps++
	c.at.ofJob = true
	return c.addTask(c.job, records, zxdump.JobObject, c.at)
}

func (c *archiveChecker) order(list *findings.List, handle int, whole bool) {
	records := c.job.Records
	switch late := slices.IndexFunc(c.members, func(m stubMember) bool { return m.late }); {
	case handle > 0:
		list.Report(memberOrder, records[handle].Header, "it should be the first member, but %s is", records[0])
	case len(records) > 1 && !records[1].IsProperty(zxdump.PropertyName):
		list.Report(memberOrder, records[1].Header, "the second member should be ZirconJobProperty.3, the job's name")
	case len(records) == 1 && whole:
		list.Report(memberOrder, records[0].Header, "ZirconJobProperty.3, the job's name, should follow it")
	case late >= 0:
		list.Report(memberOrder, records[late].Header, "it describes the job, but comes after a dump")
	}
}

// inMembers names and quotes the member of the stub that each finding lies in.
func (c *archiveChecker) inMembers(found []rule.Finding) []rule.Finding {
	records := c.job.Records
	for i := range found {
		k := sort.Search(len(records), func(k int) bool { return records[k].Header.Offset > found[i].Offset }) - 1
		findings.Quote(dataSpan(records[k]).Offset, records[k].Data, found[i:i+1])
		findings.Quote(records[k].Header.Offset, c.members[k].raw[:], found[i:i+1])
		findings.Within(memberPart(c.members[k].name), 0, found[i:i+1])
	}
	return found
}
