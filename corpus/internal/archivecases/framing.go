package archivecases

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

// A field is a part of a member's header.
type field struct{ offset, width int }

var (
	nameField, dateField, ownerFields = field{0, 16}, field{16, 12}, field{28, 20}
	sizeField, terminatorField        = field{48, 10}, field{58, 2}
)

// set changes a field in the first header whose name field starts with the given text.
func set(data []byte, member string, f field, value any) []byte {
	at := bytes.Index(data, fmt.Appendf(nil, "%-16s", member))
	return cases.Overwrite(data, int64(at+f.offset), fmt.Sprintf("%-*v", f.width, value))
}

func headers(s *cases.Suite) {
	core := process(processKOID)
	sound := withProcess(core)
	with := func(f field, value any) []byte { return set(sound, core.Name, f, value) }
	s.Invalid("magic", "the magic is damaged", cases.Flip(sound, 2), "archive.magic").Force()
	s.Invalid("magic-thin", "a thin archive, whose members lie in other files", cases.Overwrite(sound, 0, "!<thin>\n"), "archive.magic").Force()
	s.Valid("date-largest", "the date fills its twelve digits", with(dateField, "999999999999"))
	s.Valid("date-blank", "the date is blank", with(dateField, ""))
	s.Valid("owner-blank", "uid, gid and mode are blank", with(ownerFields, ""))
	s.Valid("size-leading-zeros", "the size fills its ten digits, and is still decimal", with(sizeField, fmt.Sprintf("%010d", len(core.Data))))
	s.Invalid("date-negative", "the date has a sign", with(dateField, -1), "archive.member-header")
	s.Invalid("size-blank", "the size is blank", with(sizeField, ""), "archive.member-header")
	s.Invalid("size-hex", "the size is in hex", with(sizeField, fmt.Sprintf("%#x", len(core.Data))), "archive.member-header")
	s.Invalid("size-negative", "a size of -60, on which a naive reader never ends", with(sizeField, -ar.HeaderSize), "archive.member-header")
	s.Invalid("size-inner-space", "the size has a space among its digits", with(sizeField, "4 4"), "archive.member-header")
	s.Invalid("size-nul-terminated", "the size was written as a C string", with(sizeField, fmt.Sprint(len(core.Data), "\x00")), "archive.member-header")
	s.Invalid("terminator", "a header ends with a carriage return", with(terminatorField, "`\r"), "archive.member-header")

	odd := root(record("ZirconDump.txt", []byte("odd")))
	s.Valid("pad-last-missing", "the last member has an odd size and no pad", cases.Cut(odd, 1), "archive.padding")
	s.Valid("pad-zero", "the pad is a zero", cases.Overwrite(odd, int64(len(odd)-1), "\x00"), "archive.padding")
	s.Invalid("pad-after-even", "a newline follows a member of even size", cases.Extend(sound, '\n'), "archive.truncated")
}

func names(s *cases.Suite) {
	const table = "ZirconJobInfo.2/\nZirconJobProperty.3/\n"
	sound := root()
	withTable := func(names string) []byte {
		header := ar.Zircon.AppendHeader([]byte(ar.Magic), "//", 0, int64(len(names)))
		return slices.Concat(header, []byte(names+"\n"[:len(names)%2]), sound[len(header)+len(table):])
	}
	remark := func(length int) []byte {
		return root(record("ZirconDump."+strings.Repeat("x", length-len("ZirconDump.")), []byte("hi")))
	}
	s.Valid("names-unused", "the table has names that no member uses, and an odd size", withTable(table+"ZirconJobInfo.8/\n"))
	s.Valid("names-without-slash", "the table's names end with a newline alone", withTable("ZirconJobInfo.2\n\nZirconJobProperty.3\n"))
	s.Valid("name-1024-bytes", "a name is as long as it may be", remark(1024))
	s.Valid("name-of-digits", "a core's name is a number, which is no offset without its slash", withProcess(ar.Entry{Name: "17", Data: process(processKOID).Data}))
	s.Valid("name-like-table", "a core's long name reads like that of the table", withProcess(ar.Entry{Name: "/", Data: process(processKOID).Data}))
	s.Invalid("name-1025-bytes", "a name is one byte longer than it may be", remark(1025), "archive.long-name")
	s.Invalid("name-at-table-end", "a name's offset is the size of the table", set(sound, "/17", nameField, fmt.Sprint("/", len(table))), "archive.long-name")
	s.Invalid("name-offset-wraps", "a name's offset is right only modulo 2^32", set(sound, "/17", nameField, fmt.Sprint("/", int64(1<<32+17))), "archive.long-name")
	s.Invalid("name-unterminated", "the table's last name has no newline", withTable(table[:len(table)-1]), "archive.long-name")
	tableless := ar.Entry{Name: "core.2.a", Data: append([]byte(ar.Magic), sound[len(ar.Magic)+ar.HeaderSize+len(table):]...)}
	s.Invalid("name-table-of-parent", "a child job has no table, and counts on its parent's", root(children(childKOID), tableless), "archive.long-name")
	s.Valid("name-bsd-fills-member", "a BSD name is all of its member, an empty remark", ar.BSD.Encode(stub(rootKOID, record("ZirconDump.empty.txt", nil))...))
	s.Invalid("name-bsd-past-member", "a BSD name is one byte longer than its member",
		set(ar.BSD.Encode(stub(rootKOID)...), "#1/19", nameField, "#1/52"), "archive.long-name")
}

func cuts(s *cases.Suite) {
	core := coreOf(newProcess(processKOID, 64))
	sound := withProcess(core)
	header := len(sound) - len(core.Data) - ar.HeaderSize
	s.Invalid("cut-in-magic", "the magic lacks its newline", sound[:len(ar.Magic)-1], "archive.truncated").Force()
	s.Invalid("cut-after-magic", "an archive with no members", sound[:len(ar.Magic)], "archive.no-dump").Force()
	s.Invalid("cut-in-names", "the file ends in the table of names", sound[:90], "archive.truncated")
	s.Invalid("cut-after-names", "the file ends with the table of names", root()[:106], "archive.no-dump")
	s.Invalid("cut-after-remark-name", "the file ends with a table that names only a remark", cases.Cut(archive(record("ZirconDump.txt", nil)), ar.HeaderSize), "archive.no-dump")
	s.Invalid("cut-in-stub", "the job's name lacks its last byte", cases.Cut(root(), 1), "archive.truncated")
	s.Invalid("cut-in-header", "a core's header lacks its last byte", sound[:header+ar.HeaderSize-1], "archive.truncated")
	s.Invalid("cut-after-header", "a plain archive ends with its first header", archive(core)[:len(ar.Magic)+ar.HeaderSize], "archive.truncated")
	s.Invalid("cut-in-memory", "a core lacks its last byte", cases.Cut(sound, 1), "archive.truncated", "core.truncated")
	s.Invalid("cut-in-grandchild", "the cut falls in a core two archives deep",
		cases.Cut(root(children(childKOID), child(childKOID, processes(processKOID), core)), 10), "archive.truncated", "core.truncated")
	s.Invalid("cut-in-bsd-name", "the file ends in a name that precedes its member's data", cases.Cut(ar.BSD.Encode(stub(rootKOID)...), 40), "archive.truncated")
	s.Valid("cut-between-members", "a cut at a member's end shows only in the job's list", sound[:header], "zircon.absent-task")
	s.Invalid("size-wraps", "a member's size is right only modulo 2^32", set(sound, core.Name, sizeField, 1<<32+int64(len(core.Data))), "archive.truncated")
}

// writerDefects covers what Fuchsia's own writer gets wrong.
func writerDefects(s *cases.Suite) {
	odd, next := coreOf(newProcess(processKOID, 1)), process(2000)
	two := root(processes(processKOID, 2000), odd, next)
	pad := len(two) - len(next.Data) - ar.HeaderSize - 1
	s.Invalid("writer-unpadded-core", "no pad follows a core of odd size", slices.Delete(slices.Clone(two), pad, pad+1), "archive.unpadded-member")

	two = root(processes(processKOID, 2000), coreOf(newProcess(processKOID, 64)), next)
	end := len(two) - len(next.Data) - ar.HeaderSize
	s.Invalid("writer-size-limit", "a core was shortened, but not its member, which swallows the next header",
		slices.Delete(slices.Clone(two), end-32, end), "archive.member-header")

	remarked := child(childKOID, record("ZirconDump.why.txt", bytes.Repeat([]byte("remark. "), 20)), processes(2000), next)
	s.Invalid("writer-child-remarks", "a child job's size leaves out its remark",
		set(root(children(childKOID), remarked), remarked.Name, sizeField, len(remarked.Data)-ar.HeaderSize-160), "archive.truncated", "core.truncated")
	s.Valid("writer-name-cut", "the name of a core with a large KOID is cut to 16 bytes",
		archive(ar.Entry{Name: "core.12345678901", Data: process(zxdump.KOID(1234567890123)).Data}))
	s.Valid("repacked-name-cut", "GNU ar unpacked such a core under 15 of those bytes",
		ar.GNU.Encode(ar.Entry{Name: "core.1234567890", Data: process(zxdump.KOID(1234567890123)).Data}))
	s.Valid("name-cut-wrong", "a name that may have been cut is not the start of the KOID",
		archive(ar.Entry{Name: "core.12345678900", Data: process(zxdump.KOID(1234567890123)).Data}), "archive.member-name")
}
