package corecases

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

func remark(label, content string) core.Note {
	return core.NewNote("ZirconDump."+label, 0, []byte(content))
}

func zirconOrder(s *cases.Suite) {
	p, t := process(), thread(threadKOID)
	stats := processInfo(zxdump.TopicTaskStats, zeros(32))
	s.Valid("zircon-remarks", "remarks follow the last thread, and their names repeat",
		zircon(p, t, []core.Note{remark("why.txt", "it hung"), remark("why.txt", "again"), remark("x.json", "{}")}))
	s.Valid("zircon-remark-in-thread", "a thread's notes go on after a remark", zircon(p, thread(threadKOID, remark("why.txt", "it hung"), state(zxdump.StateGeneral, 160))))
	s.Valid("zircon-process-note-after-thread", "a note of the process stands among those of threads", zircon(p, thread(threadKOID, stats)), "zircon.late-process-note")
	s.Valid("zircon-unknown-note", "a name that a later writer may add", zircon(process(core.NewNote("ZirconFuture", 0, zeros(4)))), "zircon.unknown-note")
	future := core.NewNote("ZirconFuture", 0, zeros(4))
	s.Valid("zircon-unknown-note-early", "an unknown note opens no thread, so those of the process may follow", zircon(process(future, stats)), "zircon.unknown-note")
	s.Valid("zircon-unknown-note-in-thread", "an unknown note may be a thread's", zircon(p, thread(threadKOID, future)), "zircon.unknown-note")
	s.Valid("zircon-remark-without-label", "a remark's name ends at its dot", zircon(process(remark("", "text"))), "zircon.unknown-note")
	s.Valid("zircon-job-note", "a job's record means nothing in a core", zircon(process(core.NewNote("ZirconJobInfo", 24, zeros(32)))), "zircon.unknown-note")
	s.Valid("zircon-linux-note", "Linux's rules do not hold for a CORE note in a Zircon core", zircon(process(i386.notes()...)), "zircon.unknown-note")
	s.Invalid("zircon-name-unterminated", "namesz does not count the NUL",
		zircon(process(core.Note{Name: []byte("ZirconDumpDate"), Desc: zeros(8)})), "zircon.note-name")
	s.Invalid("zircon-name-absent", "a note's namesz is 0", zircon(process(core.Note{Desc: zeros(8)})), "zircon.note-name")
	s.Invalid("zircon-name-first", "the process's name precedes its handle", zircon(p[1:], p[:1]), "zircon.note-order")
	s.Invalid("zircon-no-handle", "the process has no handle at all", zircon(p[1:]), "zircon.note-order")
	s.Invalid("zircon-handle-only", "the process's handle is the only note", zircon(p[:1]), "zircon.note-order")
	s.Invalid("zircon-name-third", "another note stands between the process's handle and name", zircon(p[:1], []core.Note{stats}, p[1:]), "zircon.note-order")
	s.Invalid("zircon-name-is-topic", "the second note has the number of the name, but is a topic", zircon(p[:1], []core.Note{processInfo(zxdump.TopicProcess, zeros(32))}), "zircon.note-order", "zircon.unknown-record")
	s.Invalid("zircon-name-other-property", "the second note is another property than the name",
		zircon(p[:1], []core.Note{core.NewNote("ZirconProcessProperty", gabi.NType(zxdump.PropertyDebugAddr), zeros(8))}), "zircon.note-order")
	s.Invalid("zircon-name-of-thread", "the second note is a name, but a thread's", zircon(p[:1], t[1:]), "zircon.note-order")
	s.Invalid("zircon-thread-first", "a thread precedes the process", zircon(t, p), "zircon.note-order")
	s.Invalid("zircon-state-without-thread", "registers come before any thread", zircon(process(state(zxdump.StateGeneral, 160)), t), "zircon.note-order")
	s.Invalid("zircon-state-opens-no-thread", "vector registers come before any thread, and their kind has the number of the handle's topic",
		arm64.zircon(process(state(zxdump.StateVector, 520))), "zircon.note-order")
	s.Valid("zircon-thread-without-name", "a thread has only its handle", zircon(p, t[:1], thread(threadKOID+1)))
	s.Invalid("zircon-thread-name-third", "registers stand between a thread's handle and name",
		zircon(p, t[:1], []core.Note{state(zxdump.StateGeneral, 160)}, t[1:]), "zircon.note-order")
}

func zirconTasks(s *cases.Suite) {
	p, t := process(), thread(threadKOID)
	listing := func(koids ...uint64) []core.Note {
		return process(processInfo(zxdump.TopicProcessThreads, amd64.words(koids...)))
	}
	opened := func(data []byte) []core.Note { return []core.Note{processInfo(zxdump.TopicHandleBasic, data), p[1]} }
	threadOpened := func(data []byte) []core.Note { return []core.Note{threadInfo(zxdump.TopicHandleBasic, data), t[1]} }
	s.Valid("zircon-threads", "two listed threads, each with the same kinds of notes", zircon(listing(threadKOID, threadKOID+1), t, thread(threadKOID+1)))
	s.Valid("zircon-threads-64-bit-koids", "two KOIDs differ only in their high half", zircon(p, t, thread(1<<32+threadKOID)))
	s.Valid("zircon-no-threads", "threads are listed, but none is dumped, as under --no-threads", zircon(listing(threadKOID, threadKOID+1)))
	s.Valid("zircon-thread-list-shrunk", "the list of threads ends in a zero", zircon(listing(threadKOID, 0), t))
	s.Valid("zircon-thread-absent", "one of two listed threads died", zircon(listing(threadKOID, threadKOID+1), t), "zircon.absent-task")
	s.Valid("zircon-thread-unlisted", "a thread exited after its notes were taken", zircon(listing(threadKOID), t, thread(threadKOID+1)), "zircon.unlisted-task")
	inState := func(state zxdump.ThreadState) []core.Note {
		status := threadInfo(zxdump.TopicThread, append([]byte{byte(state)}, zeros(127)...))
		return []core.Note{thread(threadKOID + 1)[0], status, threadInfo(zxdump.TopicTaskRuntime.WithVersion(1), zeros(32))}
	}
	s.Valid("zircon-thread-dead", "a thread died during the dump: it is unlisted, and has no name, statistics or registers", zircon(listing(threadKOID), t, inState(zxdump.ThreadDead)))
	s.Valid("zircon-thread-dead-alone", "the last thread died during the dump, and nothing follows its handle", zircon(p, t[:1]))
	s.Valid("zircon-thread-dying", "an unlisted thread is not dead yet", zircon(listing(threadKOID), t, inState(zxdump.ThreadDying)), "zircon.unlisted-task")
	s.Valid("zircon-thread-related", "a thread names another process as its own",
		zircon(p, threadOpened(handle(threadKOID, zxdump.ThreadObject, 7))), "zircon.related-koid")
	s.Invalid("zircon-process-koid-0", "the process has the KOID 0", zircon(opened(handle(0, zxdump.ProcessObject, 0))), "zircon.handle")
	s.Invalid("zircon-process-koid-0-threads", "the process has the KOID 0, so its thread seems to name another",
		zircon(opened(handle(0, zxdump.ProcessObject, 0)), t), "zircon.handle")
	s.Invalid("zircon-process-is-job", "the process's handle is a job's", zircon(opened(handle(processKOID, zxdump.JobObject, 0))), "zircon.handle")
	s.Invalid("zircon-handle-short", "the process's handle lacks its last byte", zircon(opened(p[0].Desc[:31])), "zircon.record-size")
	s.Invalid("zircon-thread-koid-0", "a thread has the KOID 0", zircon(p, thread(0)), "zircon.handle")
	s.Invalid("zircon-listed-thread-koid-0", "a listed thread has the KOID 0, so that it seems both unlisted and absent", zircon(listing(threadKOID), thread(0)), "zircon.handle")
	s.Invalid("zircon-listed-thread-cut", "the file ends in the first note of the second listed thread",
		cases.Cut(zircon(listing(threadKOID, threadKOID+1), t, thread(threadKOID + 1)[:1]), 40), "core.truncated")
	s.Invalid("zircon-thread-is-process", "a thread's handle is a process's", zircon(p, threadOpened(handle(threadKOID, zxdump.ProcessObject, 0))), "zircon.handle")
	s.Invalid("zircon-thread-twice", "two threads that are not neighbours have one KOID", zircon(p, t, thread(threadKOID+1), t), "zircon.repeated-thread")
	s.Invalid("zircon-process-twice", "the process's handle comes again", zircon(p, p[:1]), "zircon.repeated-record")
	s.Invalid("zircon-threads-run-together", "the second thread lost its handle", zircon(p, t, t[1:]), "zircon.repeated-record")
}

func zirconRecords(s *cases.Suite) {
	info := func(topic zxdump.Topic, version, size int) core.Note {
		return processInfo(topic.WithVersion(version), zeros(size))
	}
	ofThread := func(topic zxdump.Topic, version, size int) core.Note {
		return threadInfo(topic.WithVersion(version), zeros(size))
	}
	kernel := func(topic zxdump.Topic, size int) core.Note {
		return core.NewNote("ZirconKernelInfo", gabi.NType(topic), zeros(size))
	}
	property := func(p zxdump.Property, size int) core.Note {
		return core.NewNote("ZirconProcessProperty", gabi.NType(p), zeros(size))
	}
	date := func(size int) core.Note { return core.NewNote("ZirconDumpDate", 0, zeros(size)) }
	system := func(text string) core.Note { return core.NewNote("ZirconSystem.json", 0, []byte(text)) }
	with := func(notes ...core.Note) []byte { return zircon(process(notes...)) }

	s.Valid("zircon-current-writer", "every record of today's writer, each struct in a buffer of a power of two", zircon(process(
		date(8), system(`{"version_string":"1.0","num_cpus":4,"page_size":4096}`), info(zxdump.TopicProcess, 1, 32), info(zxdump.TopicTaskStats, 1, 64),
		info(zxdump.TopicTaskRuntime, 1, 32), info(zxdump.TopicProcessVMOs, 3, 2*176), info(zxdump.TopicHandleStats, 0, 256), info(zxdump.TopicHandleTable, 0, 3*40),
		property(zxdump.PropertyDebugAddr, 8), property(zxdump.PropertyBreakOnLoad, 8), property(zxdump.PropertyVDSOBaseAddress, 8), property(zxdump.PropertyHWTraceContextID, 8),
		kernel(zxdump.TopicHandleBasic, 32), kernel(zxdump.TopicCPUStats, 144), kernel(zxdump.TopicKmemStats.WithVersion(1), 256), kernel(zxdump.TopicGuestStats, 128),
	), thread(threadKOID,
		ofThread(zxdump.TopicThread, 0, 128), ofThread(zxdump.TopicExceptionReport, 1, 64), ofThread(zxdump.TopicThreadStats, 0, 32), ofThread(zxdump.TopicTaskRuntime, 1, 32),
	)))
	s.Valid("zircon-2022-writer", "older versions of the topics, in their exact sizes", zircon(process(
		info(zxdump.TopicProcess, 1, 24), info(zxdump.TopicTaskStats, 0, 32), info(zxdump.TopicTaskRuntime, 0, 16), info(zxdump.TopicProcessVMOs, 1, 120),
		kernel(zxdump.TopicKmemStats, 72), kernel(zxdump.TopicCPUStats, 120),
	), thread(threadKOID, ofThread(zxdump.TopicThread, 0, 72), ofThread(zxdump.TopicExceptionReport, 0, 32), ofThread(zxdump.TopicThreadStats, 0, 16))))
	s.Valid("zircon-two-versions", "one topic in two versions is no repeat", with(info(zxdump.TopicTaskStats, 0, 32), info(zxdump.TopicTaskStats, 1, 40)))
	s.Valid("zircon-topic-oversized", "a struct of 24 bytes has 25", with(info(zxdump.TopicProcess, 1, 25)), "zircon.oversized-record")
	s.Valid("zircon-topic-unknown", "a topic that a later kernel may add", with(info(99, 0, 1)), "zircon.unknown-record")
	s.Valid("zircon-topic-version-4", "the first version that no topic has", with(info(zxdump.TopicProcessVMOs, 4, 8)), "zircon.unknown-record")
	s.Valid("zircon-topic-unknown-arm64", "on arm64 only a kind of state may be unknown without a warning", arm64.zircon(process(info(99, 0, 1))), "zircon.unknown-record")
	s.Valid("zircon-topic-version-15", "the highest version sets the type's top bit", with(info(zxdump.TopicTaskStats, 15, 8)), "zircon.unknown-record")
	s.Valid("zircon-property-unknown", "a property that a later kernel may add", with(property(99, 1)), "zircon.unknown-record")
	s.Invalid("zircon-topic-short", "a struct of 24 bytes has 23", with(info(zxdump.TopicProcess, 1, 23)), "zircon.record-size")
	s.Invalid("zircon-topic-of-older-version", "a struct has the size of the version before", with(info(zxdump.TopicTaskStats, 1, 32)), "zircon.record-size")
	s.Invalid("zircon-kernel-topic-short", "the kernel's memory statistics lack a byte", with(kernel(zxdump.TopicKmemStats, 71)), "zircon.record-size")
	s.Invalid("zircon-koid-list-ragged", "the list of threads ends in half a KOID", with(info(zxdump.TopicProcessThreads, 0, 12)), "zircon.record-size")
	s.Invalid("zircon-vmo-list-ragged", "one byte follows the last VMO", with(info(zxdump.TopicProcessVMOs, 3, 177)), "zircon.record-size")
	s.Invalid("zircon-property-short", "an address has 4 bytes", with(property(zxdump.PropertyDebugAddr, 4)), "zircon.record-size")
	s.Invalid("zircon-name-short", "the name is not padded to 32 bytes", zircon(process()[:1], []core.Note{property(zxdump.PropertyName, 31)}), "zircon.record-size")
	s.Invalid("zircon-date-short", "the date has 32 bits", with(date(4)), "zircon.record-size")
	s.Invalid("zircon-date-twice", "there are two dates", with(date(8), date(8)), "zircon.repeated-record")

	s.Valid("zircon-system-empty-object", "the system is described by no keys, with space around them", with(system(" {}\n")))
	s.Invalid("zircon-system-array", "the system's JSON is no object", with(system("[]")), "zircon.system-json")
	s.Invalid("zircon-system-cut", "the system's JSON lacks its closing brace", with(system(`{"num_cpus":4`)), "zircon.system-json")
	s.Invalid("zircon-system-nul", "the system's JSON was written as a C string", with(system("{}\x00")), "zircon.system-json")
	s.Invalid("zircon-system-no-bytes", "the system's note has no payload", with(system("")), "zircon.system-json")

	riscv64 := machine{Layout: le64, id: gabi.EM_RISCV}
	states := func(m machine, notes ...core.Note) []byte { return m.zircon(process(), thread(threadKOID, notes...)) }
	all := func(m machine, general, floatingPoint, vector, debug int) []byte {
		return states(m, state(zxdump.StateGeneral, general), state(zxdump.StateFloatingPoint, floatingPoint),
			state(zxdump.StateVector, vector), state(zxdump.StateDebug, debug), state(zxdump.StateSingleStep, 4))
	}
	s.Valid("zircon-x86-64", "every kind of state of x86-64", all(amd64, 160, 160, 2120, 48))
	s.Valid("zircon-arm64", "every kind of state of arm64", all(arm64, 280, 4, 520, 528))
	s.Valid("zircon-riscv64", "every kind of state of riscv64", all(riscv64, 256, 528, 544, 4))
	s.Valid("zircon-arm64-newer", "larger vector registers, and a further kind of state for SVE", states(arm64, state(zxdump.StateVector, 560), state(6, 64)))
	crashed := func(m machine, e zxdump.Exception) []byte {
		t := zxdump.Thread{Machine: m.id}
		t.SetException(e)
		return states(m, threadInfo(zxdump.Topic(t.Records[0].Type), t.Records[0].Data), state(zxdump.StateSingleStep, 4))
	}
	const notFound, badSyscall = -25 & 0xffffffff, 18
	s.Valid("zircon-page-fault", "a thread of x86-64 wrote to an address that is not mapped",
		crashed(amd64, zxdump.Exception{Type: zxdump.PageFault, Cause: 14, ErrorCode: 6, Address: 0xdeadbeef, Code: notFound}))
	s.Valid("zircon-page-fault-arm64", "a thread of arm64 read from the first page", crashed(arm64, zxdump.Exception{Type: zxdump.PageFault, Cause: 0x92000007, Address: 8}))
	s.Valid("zircon-policy-error", "a thread of riscv64 made a system call that does not exist", crashed(riscv64, zxdump.Exception{Type: zxdump.PolicyError, Code: badSyscall, Data: 999}))
	s.Valid("zircon-state-unknown", "a kind of state that x86-64 does not have", states(amd64, state(3, 8)), "zircon.unknown-record")
	s.Valid("zircon-state-oversized", "x86-64 has the registers of arm64", states(amd64, state(zxdump.StateGeneral, 280)), "zircon.oversized-record")
	s.Invalid("zircon-state-short", "the general registers lack a byte", states(amd64, state(zxdump.StateGeneral, 159)), "zircon.record-size")
	s.Invalid("zircon-state-other-machine", "arm64 has the registers of riscv64", states(arm64, state(zxdump.StateGeneral, 256)), "zircon.record-size")
}
