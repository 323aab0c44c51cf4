package archivecases

import (
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

func stubs(s *cases.Suite) {
	zeros := func(n int) []byte { return make([]byte, n) }
	opening := stub(rootKOID)
	s.Valid("stub-current-writer", "every member of today's writer, with versioned topics in decimal", root(
		record("ZirconSystem.json", []byte(`{"num_cpus":4}`)), info(zxdump.TopicJob, zeros(32)), info(zxdump.TopicTaskRuntime.WithVersion(1), zeros(32)),
		record("ZirconKernelInfo.2", zeros(32)), record("ZirconKernelInfo.16", zeros(144)), record("ZirconKernelInfo.268435473", zeros(256)), record("ZirconKernelInfo.29", zeros(128)),
	))
	s.Valid("stub-remarks-repeat", "two remarks have one name", root(record("ZirconDump.txt", []byte("one")), record("ZirconDump.txt", []byte("two"))))
	s.Valid("stub-remark-is-core", "a remark is known by its name, whatever it holds", root(record("ZirconDump.old", process(processKOID).Data[:100])))
	s.Valid("stub-list-shrunk", "the list of processes ends in zeros", root(processes(processKOID, 0, 0), process(processKOID)))
	s.Valid("stub-unknown-topic", "a topic that a later kernel may add", root(info(99, zeros(3))), "zircon.unknown-record")
	s.Valid("stub-oversized", "ZX_INFO_JOB has 64 bytes", root(info(zxdump.TopicJob, zeros(64))), "zircon.oversized-record")
	s.Valid("stub-topic-wraps", "a topic's number is 2 only modulo 2^32", root(record("ZirconJobInfo.4294967298", zeros(32))), "archive.unknown-member")
	s.Valid("stub-process-record", "a process's record means nothing in an archive", root(record("ZirconProcessInfo.12", zeros(32))), "archive.unknown-member")
	s.Valid("stub-name-first", "the job's name precedes its handle, in the writer's own style", archive(opening[1], opening[0]), "archive.member-order")
	s.Valid("stub-name-third", "another member stands between the handle and the name",
		archive(opening[0], info(zxdump.TopicJob, zeros(16)), opening[1]), "archive.member-order")
	s.Valid("stub-no-name", "the job has only its handle", archive(opening[0]), "archive.member-order")
	s.Valid("stub-after-dump", "the list of processes follows the core", root(process(processKOID), processes(processKOID)), "archive.member-order")
	s.Valid("stub-all-after-dump", "the core precedes the whole stub, in the writer's own style",
		archive(process(processKOID), opening[0], opening[1], processes(processKOID)), "archive.member-order")
	s.Invalid("stub-no-handle", "the job has a name and a list, but no handle", archive(jobName(), processes(processKOID), process(processKOID)), "archive.no-handle")
	s.Invalid("stub-koid-0", "the job has the KOID 0", archive(stub(0)...), "zircon.handle")
	s.Invalid("stub-handle-of-process", "the job's handle is a process's", archive(handle(rootKOID, zxdump.ProcessObject, 0), jobName()), "zircon.handle")
	s.Invalid("stub-handle-short", "the job's handle lacks its last byte", archive(info(zxdump.TopicHandleBasic, opening[0].Data[:31]), jobName()), "zircon.record-size")
	s.Invalid("stub-job-short", "ZX_INFO_JOB lacks its last byte", root(info(zxdump.TopicJob, zeros(15))), "zircon.record-size")
	s.Invalid("stub-list-ragged", "the list of children ends in half a KOID", root(info(zxdump.TopicJobChildren, zeros(4))), "zircon.record-size")
	s.Invalid("stub-name-twice", "the job has two names", root(jobName()), "zircon.repeated-record")
	s.Invalid("stub-topic-spelt-twice", "one topic is there as 24 and as 024",
		root(info(zxdump.TopicJob, zeros(16)), record("ZirconJobInfo.024", zeros(16))), "zircon.repeated-record")
	s.Invalid("stub-system-json", "the system's JSON is a string", root(record("ZirconSystem.json", []byte(`"fuchsia"`))), "zircon.system-json")
}

func members(s *cases.Suite) {
	named := func(name string, e ar.Entry) ar.Entry { return ar.Entry{Name: name, Data: e.Data} }
	sound := process(processKOID)
	s.Valid("member-any-name", "a core is known by its content", withProcess(named("a long name for a core.bin", sound)))
	s.Valid("member-same-names", "two cores have one name", archive(named("core", sound), named("core", process(2000))))
	s.Valid("member-wrong-koid", "a core's name has another KOID than its notes", withProcess(named("core.100", sound)), "archive.member-name")
	s.Valid("member-no-koid", "a core's name ends at its dot", withProcess(named("core.", sound)))
	s.Valid("member-text", "a text file was packed in", root(ar.Entry{Name: "README", Data: []byte("from the bot\n")}), "archive.unknown-member")
	s.Valid("member-empty", "a core's member has no bytes", withProcess(ar.Entry{Name: sound.Name}), "archive.unknown-member")
	s.Valid("member-library", "a static library was packed in, whose own flaws are not the archive's",
		root(ar.Entry{Name: "libx.a", Data: cases.Cut(ar.GNU.Encode(ar.Entry{Name: "x.o", Data: []byte("code")}), 2)}), "archive.unknown-member")
	s.Valid("member-library-as-child", "a static library has the name of a listed child job",
		root(children(childKOID), ar.Entry{Name: "core.2.a", Data: ar.GNU.Encode(ar.Entry{Name: "x.o", Data: []byte("code")})}), "archive.unknown-member")
	linux := core.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Machine: gabi.EM_X86_64, Segments: []core.DraftSegment{{
		Prog: elf.Prog{Type: gabi.PT_NOTE}, Data: core.EncodeNotes(0, core.NewNote("CORE", gabi.NT_PRSTATUS, make([]byte, 336))),
	}}}
	s.Valid("member-linux-core", "a core is not Zircon's", root(ar.Entry{Name: "core.77", Data: linux.Encode()}), "archive.unknown-member")
	s.Invalid("only-other-members", "an archive of object files", ar.GNU.Encode(ar.Entry{Name: "x.o", Data: []byte("code")}), "archive.no-dump", "archive.unknown-member").Force()

	s.Invalid("core-cut-before-packing", "a whole member holds a cut core", withProcess(ar.Entry{Name: sound.Name, Data: cases.Cut(sound.Data, 2)}), "core.truncated")
	s.Invalid("core-reaches-next-member", "a core's memory would lie in the member after it",
		root(processes(processKOID, 2000), ar.Entry{Name: sound.Name, Data: cases.Cut(coreOf(newProcess(processKOID, 64)).Data, 64)}, process(2000)), "core.truncated")
	s.Invalid("core-bad-header", "a core's EI_VERSION is 0", withProcess(ar.Entry{Name: sound.Name, Data: cases.Flip(sound.Data, gabi.EI_VERSION)}), "elf.ident")
	twice := newProcess(processKOID, 0)
	twice.Threads = slices.Repeat(twice.Threads, 2)
	s.Invalid("core-error-in-child", "a core in a child job has one thread twice",
		root(children(childKOID), child(childKOID, processes(processKOID), coreOf(twice))), "zircon.repeated-thread")
	s.Invalid("core-koid-0", "a process has the KOID 0, so that its job seems to lack it", withProcess(named(sound.Name, process(0))), "zircon.handle")
}

func tree(s *cases.Suite) {
	core := process(processKOID)
	s.Valid("tree-process-absent", "one of two listed processes died", root(processes(processKOID, 2000), core), "zircon.absent-task")
	s.Valid("tree-children-absent", "child jobs are listed but not dumped, as under --no-children", root(children(2, 3)), "zircon.absent-task")
	s.Valid("tree-process-unlisted", "a process started after its job's list was read", root(core), "zircon.unlisted-task")
	s.Valid("tree-child-unlisted", "a job started after its parent's list was read", root(child(childKOID)), "zircon.unlisted-task")
	s.Valid("tree-listed-as-other-type", "a process is listed as a child job", root(children(processKOID), core), "zircon.absent-task", "zircon.unlisted-task")
	s.Valid("tree-listed-twice-by-one", "one job lists a process twice", root(processes(processKOID, processKOID), core))
	lister := newProcess(processKOID, 0)
	lister.Set(zxdump.Record{Type: uint32(zxdump.TopicJobChildren), Data: children(childKOID).Data})
	s.Valid("tree-process-lists-jobs", "a list of child jobs means nothing in a process", withProcess(coreOf(lister)))
	s.Valid("tree-nesting-misleads", "a process lies in one child's member, but the other lists it",
		root(children(2, 3), child(2, core), child(3, processes(processKOID))))
	s.Valid("tree-related-koid", "a job names another parent than the one that lists it",
		root(children(childKOID), ar.Entry{Name: "core.2.a", Data: archive(handle(childKOID, zxdump.JobObject, 7), jobName())}), "zircon.related-koid")
	s.Invalid("tree-process-twice", "a process is dumped in its job and again outside it",
		archive(child(childKOID, processes(processKOID), core), core), "archive.repeated-task")
	s.Invalid("tree-job-twice", "a child job is dumped twice", root(children(childKOID), child(childKOID), child(childKOID)), "archive.repeated-task")
	s.Invalid("tree-job-and-process", "a job and a process have one KOID", archive(child(processKOID), core), "archive.repeated-task")
	s.Invalid("tree-two-parents", "two jobs list one process",
		root(children(childKOID), processes(processKOID), core, child(childKOID, processes(processKOID))), "archive.two-parents")
	s.Invalid("tree-two-parents-absent", "two jobs list one job that is not dumped", archive(child(2, children(9)), child(3, children(9))), "archive.two-parents")
	s.Invalid("tree-own-child", "a job lists itself", root(children(rootKOID)), "archive.own-ancestor")
	s.Invalid("tree-child-lists-itself", "a child job lists itself, as its parent does",
		root(children(childKOID), child(childKOID, children(childKOID))), "archive.own-ancestor", "archive.two-parents")
	s.Invalid("tree-cycle", "a grandchild lists the root", root(children(2), child(2, children(3), child(3, children(rootKOID)))), "archive.own-ancestor")
	s.Invalid("tree-cycle-apart", "two jobs list each other, out of reach from the root", root(child(2, children(3)), child(3, children(2))), "archive.own-ancestor")
}
