package corecases

import (
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// The places in the core of [crashed].
const (
	linkerAddr, vdsoAddr        = stackAddr + page, stackAddr + 2*page
	pointerAt, randomAt, pathAt = 0x100, 0x800, 0xf00 // in the stack

	stackSegment, linkerSegment, vdsoSegment = 1, 2, 3
)

// crashed returns the core of a process whose thread has the given stack pointer. Its
// stack comes first in the file, so that a cut can take other things alone.
func crashed(sp uint64) core.Draft {
	const spOffset = 112 + 19*8
	thread := amd64.thread()
	copy(thread.Desc[spOffset:], amd64.words(sp))
	auxv := amd64.words(corenote.AuxvVDSO, vdsoAddr, corenote.AuxvLinker, linkerAddr,
		corenote.AuxvRandom, stackAddr+randomAt, corenote.AuxvPath, stackAddr+pathAt, 0, 0)

	stack, linker, vdso := load(stackAddr, page), load(linkerAddr, 64), load(vdsoAddr, 0)
	copy(stack.Data[pathAt:], "/bin/true\x00")
	id := core.EncodeNotes(le64.Order, core.NewNote("GNU", 3, []byte("build id")))
	image := elf.Header{Layout: le64, Type: gabi.ET_DYN, Phoff: 64, Phnum: 1}.Encode()
	vdso.Flags, vdso.Data = gabi.PF_R|gabi.PF_X, append(le64.AppendProg(image, elf.Prog{Type: gabi.PT_NOTE, Offset: 64 + 56, Filesz: uint64(len(id))}), id...)
	return amd64.draft([]core.Note{thread, coreNote(corenote.SigInfo, zeros(128)), coreNote(corenote.Auxv, auxv)}, stack, linker, vdso)
}

func probes(s *cases.Suite) {
	const id = "core.memory-probe"
	d := crashed(stackAddr + pointerAt)
	sound := d.Encode()
	stack, vdso := int64(progOf(sound, stackSegment).Offset), int64(progOf(sound, vdsoSegment).Offset)
	s.Valid("probes", "NT_AUXV points to random bytes, a path and the vDSO", sound)
	s.Valid("probe-random-one-bit", "only the last of the random bytes is not zero", cases.Overwrite(sound, stack+randomAt, string(append(zeros(15), 1))))
	s.Valid("probe-random-zero", "the random bytes are zeros", cases.Overwrite(sound, stack+randomAt, string(zeros(16))), id)
	s.Valid("probe-path-not-ascii", "the path is not UTF-8", cases.Overwrite(sound, stack+pathAt, "/caf\xe9"))
	s.Valid("probe-path-space", "the path has a space", cases.Overwrite(sound, stack+pathAt, "/a b"))
	s.Valid("probe-path-control", "the path has a control character", cases.Overwrite(sound, stack+pathAt, "/\x1f"), id)
	s.Valid("probe-path-empty", "the path starts with its NUL", cases.Overwrite(sound, stack+pathAt, "\x00"), id)
	s.Valid("probe-zero-tail", "the file is zeros from the vDSO on", cases.Overwrite(sound, vdso, string(zeros(page))), id)
	s.Valid("probe-shifted", "one byte was inserted after the stack", slices.Insert(slices.Clone(sound), int(stack+page), '\r'), id)
	s.Valid("probe-vdso-moved", "data lies where the vDSO was", withProg(cases.Flip(sound, vdso), vdsoSegment, func(p *elf.Prog) { p.Flags = gabi.PF_R }))
	s.Valid("probe-vdso-inside-code", "the address of the vDSO lies inside a mapping of other code",
		withProg(withProg(cases.Flip(sound, vdso), linkerSegment, func(p *elf.Prog) { p.Memsz = 64 }), vdsoSegment, func(p *elf.Prog) { p.Vaddr, p.Offset, p.Filesz = p.Vaddr-16, p.Offset-16, p.Filesz+16 }))

	s.Valid("probe-random-left-out", "the stack is dumped up to the random bytes", withProg(sound, stackSegment, func(p *elf.Prog) { p.Filesz = randomAt }))
	halfPath := packed(crashed(stackAddr+pointerAt), 1)
	halfPath.Segments[stackSegment].Data, halfPath.Segments[linkerSegment].Data[0] = halfPath.Segments[stackSegment].Data[:pathAt+4], '\n'
	s.Valid("probe-path-left-out", "the stack is dumped up to the middle of the path, and another load's bytes follow", halfPath.Encode())
	unused := crashed(stackAddr + pointerAt)
	unused.Segments = slices.Insert(unused.Segments, stackSegment, core.DraftSegment{Prog: elf.Prog{Vaddr: stackAddr + randomAt, Offset: page - 16, Filesz: 16}})
	s.Valid("probe-null-segment", "a PT_NULL has the address of the random bytes, and the offset of zeros", unused.Encode())
	blank := load(stackAddr, 0)
	blank.Data = zeros(16)
	s.Valid("probe-32-big-endian", "the random bytes are zeros in the other class and byte order",
		ppc.draft(ppc.notes(coreNote(corenote.Auxv, ppc.words(corenote.AuxvRandom, stackAddr, 0, 0))), blank).Encode(), id)
	d.NotesLast = true
	last := d.Encode()
	s.Valid("probe-notes-last", "memory that precedes the notes is not probed", cases.Flip(last, int64(progOf(last, vdsoSegment).Offset)))
}

func stacks(s *cases.Suite) {
	const id = "core.stack-left-out"
	dumping := func(sp uint64, size int) []byte {
		d := crashed(sp)
		d.Segments = d.Segments[:stackSegment+1]
		d.Segments[stackSegment].Data = d.Segments[stackSegment].Data[:size]
		return d.Encode()
	}
	s.Valid("stack-one-byte", "the stack is dumped up to the byte at its pointer", dumping(stackAddr+pointerAt, pointerAt+1))
	s.Valid("stack-below-pointer", "the stack is dumped only below its pointer", dumping(stackAddr+pointerAt, pointerAt), id)
	s.Valid("stack-left-out", "none of the stack is dumped, as from valgrind under ulimit -c", dumping(stackAddr+pointerAt, 0), id)
	s.Valid("stack-overflow", "the pointer lies in the gap below the stack", dumping(stackAddr-8, page))
	s.Valid("stack-overflow-left-out", "the stack that overflowed is not dumped", dumping(stackAddr-8, 0), id)
	s.Valid("stack-pointer-wild", "the pointer is near no mapping", dumping(page, 0))
	s.Valid("stack-overflow-far", "the pointer lies a whole guard gap below a stack that is not dumped", dumping(stackAddr-1<<20, 0), id)
	s.Valid("stack-pointer-at-strings", "the pointer is not below the random bytes, so they do not end the frames", dumping(stackAddr+randomAt, page))
	above := func(sp, addr uint64, flags gabi.ProgFlag) []byte {
		d, other := crashed(sp), mapping(addr, page)
		other.Flags = flags
		d.Segments = slices.Insert(d.Segments[:stackSegment+1], stackSegment, other)
		return d.Encode()
	}
	s.Valid("stack-overflow-into-guard", "the pointer lies in a guard page, which is not dumped", above(stackAddr-8, stackAddr-page, 0))
	s.Valid("stack-full", "the pointer is where the stack starts and data that is not dumped ends", above(stackAddr, stackAddr-page, gabi.PF_R|gabi.PF_W))
	s.Invalid("stack-mapped-twice", "a mapping that is not dumped has the address of the stack", above(stackAddr+pointerAt, stackAddr, gabi.PF_W), "core.address-overlap")

	const cut = "core.truncated"
	sound := crashed(stackAddr + pointerAt).Encode()
	stack := progOf(sound, stackSegment).Offset
	s.Invalid("cut-at-stack-pointer", "the cut takes all frames", sound[:stack+pointerAt], cut)
	s.Invalid("cut-in-frames", "the cut takes the outer frames", sound[:stack+randomAt-1], cut)
	s.Invalid("cut-above-frames", "the cut takes the stack's strings and the dynamic linker's data", sound[:stack+randomAt], cut)
	s.Invalid("cut-in-vdso", "the cut takes nothing that a backtrace needs", cases.Cut(sound, 1), cut)
}

func secondDumps(s *cases.Suite) {
	const id = "core.second-dump"
	sound := crashed(stackAddr + pointerAt).Encode()
	stack := progOf(sound, stackSegment).Offset
	s.Valid("cut-then-whole", "a whole core was appended to one that was cut", cases.Extend(sound[:stack+100], sound...), id)
	s.Valid("second-core-header", "only the header of a second core follows", cases.Extend(sound, sound[:64]...), id)
	s.Valid("second-core-header-cut", "less than the header of a second core follows", cases.Extend(sound, sound[:63]...), "core.unclaimed-bytes")
	s.Valid("core-in-memory", "the process had a core in its memory", cases.Overwrite(sound, int64(stack), string(sound[:64])))

	gdb := packed(amd64.draft(amd64.notes()), 1)
	gdb.NotesLast = true
	saved := withSections(gdb.Encode())
	s.Valid("gdb-twice", "a second core follows the section table", cases.Extend(saved, saved...), id)
	s.Valid("gdb-names-last", "as much follows the section table as its names could take", cases.Extend(saved, zeros(page)...))
	s.Valid("gdb-padded", "more follows the section table than its names could take", cases.Extend(saved, zeros(page+1)...), "core.unclaimed-bytes")
}
