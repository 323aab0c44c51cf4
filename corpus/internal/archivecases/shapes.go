package archivecases

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

func shapes(s *cases.Suite) {
	top, middle, bottom := zxdump.NewJob(rootKOID, "root"), zxdump.NewJob(childKOID, "middle"), zxdump.NewJob(3, "bottom")
	top.AddProcess(newProcess(processKOID, 64))
	middle.AddProcess(newProcess(2000, 0))
	bottom.AddProcess(newProcess(3000, 0))
	middle.AddChild(bottom)
	top.AddChild(middle)
	s.Valid("stub", "a job's handle and name, and nothing else", root())
	s.Valid("one-process", "a job with the core of its process", withProcess(process(processKOID)))
	s.Valid("hierarchical", "three levels of jobs, each inside its parent's member", write(top, false))
	s.Valid("flattened", "three levels of jobs, whose members hold only their stubs", write(top, true))
	s.Valid("mixed", "one child holds its process, and the other's follows it",
		root(children(2, 3), child(2, processes(2000), process(2000)), child(3, processes(3000)), process(3000)))
	s.Valid("child-after-its-process", "a flattened archive has a process before the job that lists it", root(children(childKOID), process(2000), child(childKOID, processes(2000))))
	s.Valid("plain", "two cores and no job, as zxdump --streaming writes for several tasks", archive(process(processKOID), process(2000)))
	orphan := newProcess(processKOID, 0)
	zxdump.NewJob(rootKOID, "root").AddProcess(orphan)
	s.Valid("plain-related", "a core names its job, which is not in the archive", archive(coreOf(orphan)))
	s.Valid("plain-with-jobs", "two unrelated jobs and a core", archive(child(2), child(3), process(processKOID)))
	s.Valid("odd-core", "a core of odd size is padded, so that the next is only 2-aligned",
		root(processes(processKOID, 2000), coreOf(newProcess(processKOID, 1)), process(2000)))
	nested := child(9)
	for koid := zxdump.KOID(8); koid > rootKOID; koid-- {
		nested = child(koid, children(koid+1), nested)
	}
	s.Valid("nine-levels", "a chain of nine jobs, each inside the one before", root(children(childKOID), nested))
}

func repacked(s *cases.Suite) {
	entries := stub(rootKOID, processes(processKOID), children(childKOID), process(processKOID), child(childKOID))
	for i := range entries {
		entries[i].Long = false
	}
	reversed := slices.Clone(entries)
	slices.Reverse(reversed)
	s.Valid("repacked", "GNU ar ends short names with a slash, and ZirconJobInfo.2/ fills its field", ar.GNU.Encode(entries...))
	s.Valid("repacked-reversed", "the dumps come first, and the job's handle last", ar.GNU.Encode(reversed...))
	s.Invalid("repacked-reversed-cut", "the cut takes the job's handle, which came last", cases.Cut(ar.GNU.Encode(reversed...), 1), "archive.truncated")
	s.Valid("repacked-bsd", "BSD ar puts a long name before the member's data", ar.BSD.Encode(entries...))
	s.Valid("repacked-no-table", "a job of only short names needs no table", ar.GNU.Encode(entries[0]))
	symbols := append(ar.GNU.AppendHeader([]byte(ar.Magic), "/", 0, 4), 0, 0, 0, 0)
	s.Valid("repacked-symbol-table", "an empty symbol table comes first", append(symbols, ar.GNU.Encode(entries...)[len(ar.Magic):]...), "archive.symbol-table")
	symbols = append(ar.GNU.AppendHeader([]byte(ar.Magic), "/SYM64/", 0, 8), make([]byte, 8)...)
	s.Valid("repacked-symbol-table-64", "the symbol table has 64-bit offsets", append(symbols, ar.GNU.Encode(entries...)[len(ar.Magic):]...), "archive.symbol-table")
	s.Valid("repacked-symbol-table-bsd", "BSD's symbol table has the name of a file",
		ar.BSD.Encode(slices.Insert(entries, 0, ar.Entry{Name: "__.SYMDEF", Data: make([]byte, 8)})...), "archive.symbol-table")
}

func compressed(s *cases.Suite) {
	core := process(processKOID)
	cutCore := core
	cutCore.Data = cases.Cut(core.Data, 1)
	s.Valid("zstd-whole", "the whole archive is compressed, as by zxdump --zstd", zstd(withProcess(core)))
	s.Valid("zstd-member", "a core is compressed inside the archive", withProcess(packed(core, zstd)))
	s.Valid("gzip-child", "a child job's archive is compressed, and the core in it again",
		root(children(childKOID), packed(child(childKOID, processes(processKOID), packed(core, zstd)), gzip)))
	s.Valid("zstd-other-member", "a compressed member is no dump", root(ar.Entry{Name: "log.zst", Data: zstd([]byte("a log"))}), "archive.unknown-member")
	s.Invalid("zstd-member-cut-core", "a sound zstd frame holds a cut core", withProcess(packed(cutCore, zstd)), "core.truncated")
	trailed := packed(core, zstd)
	trailed.Data = append(trailed.Data, "junk"...)
	s.Invalid("zstd-member-junk", "other data follows the frame that holds a sound core", withProcess(trailed), "input.damaged-compression")
	s.Invalid("zstd-member-repeats", "a process is there both plain and compressed", root(processes(processKOID), core, packed(core, zstd)), "archive.repeated-task")

	legacy := withProcess(packed(coreOf(newProcess(processKOID, 64)), legacyLZ4))
	s.Valid("lz4-legacy-member", "a core is in a legacy frame of lz4, which ends with its last block", legacy)
	s.Invalid("lz4-legacy-cut-block", "the file ends in the last block of a core's legacy frame of lz4", cases.Cut(legacy, 8), "archive.truncated")
	unfinished := packed(coreOf(newProcess(processKOID, 64)), legacyLZ4)
	unfinished.Data = append(unfinished.Data, "\x10\x00\x00\x00\xf0\x00"...)
	s.Invalid("lz4-legacy-cut-next-block", "a sound core fills the first block of a legacy frame of lz4, and the second has 2 of its 16 bytes",
		withProcess(unfinished), "input.damaged-compression")
}
