// Package corenote decodes the payloads of the notes that Linux writes under the name
// CORE, and names the parts of a core in findings.
package corenote

import (
	gabi "debug/elf"
	"fmt"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// Owner is the name of the notes that this package decodes.
const Owner = "CORE"

// The note types that debug/elf lacks.
const (
	Auxv    gabi.NType = 6          // NT_AUXV
	SigInfo gabi.NType = 0x53494749 // NT_SIGINFO
	File    gabi.NType = 0x46494c45 // NT_FILE
)

// TypeName returns the name of a note's type, which has a meaning only under its owner.
func TypeName(owner []byte, noteType gabi.NType) string {
	if string(owner) == Owner {
		switch noteType {
		case gabi.NT_PRSTATUS, gabi.NT_FPREGSET, gabi.NT_PRPSINFO:
			return noteType.String()
		case Auxv:
			return "NT_AUXV"
		case SigInfo:
			return "NT_SIGINFO"
		case File:
			return "NT_FILE"
		}
	}
	return fmt.Sprintf("type %#x", uint32(noteType))
}

// NotePlace names a note in a finding.
func NotePlace(index int, owner []byte, noteType gabi.NType) string {
	return fmt.Sprintf("note %d (%s, %s)", index, text.Name(owner), TypeName(owner, noteType))
}

// SegmentPlace names a segment in a finding.
func SegmentPlace(index int, p *elf.Prog) string {
	return fmt.Sprintf("segment %d (%s)", index, p.Type)
}

// InSegment says which segment a refusal is about, and returns it.
func InSegment(refusal *parse.Error, index int, p *elf.Prog) *parse.Error {
	refusal.Where = SegmentPlace(index, p)
	return refusal
}

// LostPages says how much of a machine's dump is lost.
func LostPages(lost, of uint64) string {
	switch lost {
	case 0:
		return "no page is lost"
	case 1:
		return fmt.Sprintf("1 of %s is lost", text.Count(of, "page"))
	}
	return fmt.Sprintf("%s of %s are lost", text.Number(lost), text.Count(of, "page"))
}

// StatusSizes returns the sizes that struct elf_prstatus can have on a machine, or
// none if they are not known.
func StatusSizes(machine gabi.Machine, class gabi.Class) []int {
	if class == gabi.ELFCLASS32 {
		switch machine {
		case gabi.EM_386:
			return []int{144}
		case gabi.EM_X86_64: // x32
			return []int{296}
		case gabi.EM_ARM:
			return []int{148}
		case gabi.EM_PPC:
			return []int{268}
		case gabi.EM_S390:
			return []int{224}
		case gabi.EM_MIPS: // o32 and n32
			return []int{256, 440}
		case gabi.EM_68K:
			return []int{154}
		case gabi.EM_PARISC:
			return []int{396}
		}
		return nil
	}
	switch machine {
	case gabi.EM_X86_64, gabi.EM_S390:
		return []int{336}
	case gabi.EM_AARCH64:
		return []int{392}
	case gabi.EM_PPC64:
		return []int{504}
	case gabi.EM_MIPS, gabi.EM_LOONGARCH:
		return []int{480}
	case gabi.EM_RISCV:
		return []int{376}
	case gabi.EM_SPARCV9:
		return []int{408}
	case gabi.EM_ALPHA:
		return []int{384}
	}
	return nil
}

// AuxvTerminated reports whether an NT_AUXV of whole pairs ends with AT_NULL.
func AuxvTerminated(l elf.Layout, desc []byte) bool {
	pair := int(2 * l.WordSize())
	return len(desc) >= pair && cursor.AllZero(desc[len(desc)-pair:][:pair/2])
}

// The entries of NT_AUXV that point into memory.
const (
	AuxvLinker = 7  // AT_BASE, the dynamic linker
	AuxvRandom = 25 // AT_RANDOM, 16 bytes above the first thread's frames
	AuxvPath   = 31 // AT_EXECFN, the program's path
	AuxvVDSO   = 33 // AT_SYSINFO_EHDR
)

// AuxvValue returns the value of an entry of NT_AUXV, or 0 if there is none.
func AuxvValue(l elf.Layout, desc []byte, tag uint64) uint64 {
	for c := cursor.New(desc, l.Order); !c.Empty(); {
		if found, value := c.Uint(l.WordSize()), c.Uint(l.WordSize()); found == tag {
			return value
		}
	}
	return 0
}

// Permissions prints a segment's flags in the manner of /proc/PID/maps: "r-x".
type Permissions gabi.ProgFlag

func (p Permissions) String() string {
	const known = Permissions(gabi.PF_R | gabi.PF_W | gabi.PF_X)
	letters := [...]string{"---", "--x", "-w-", "-wx", "r--", "r-x", "rw-", "rwx"}[p&known]
	if other := p &^ known; other != 0 {
		return fmt.Sprintf("%s+%#x", letters, uint32(other))
	}
	return letters
}
