package core

import (
	"bytes"
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
)

// Producer names what wrote a core. No field says so; it shows in the notes and
// the layout.
type Producer string

// The producers that can be told apart.
const (
	Unknown    Producer = "unknown"
	Linux      Producer = "linux"      // the kernel, for a process
	LinuxLike  Producer = "linux-like" // only the classic CORE notes: Linux before 3.7, qemu-user or Solaris
	GDB        Producer = "gdb"
	Delve      Producer = "delve"
	Createdump Producer = "createdump" // of .NET
	Kdump      Producer = "kdump"      // or another dump of a machine's physical memory
	QEMU       Producer = "qemu"       // dump-guest-memory
	FreeBSD    Producer = "freebsd"
	NetBSD     Producer = "netbsd"
	OpenBSD    Producer = "openbsd"
	Zircon     Producer = "zircon"
)

// IsSystem reports whether the producer dumps a whole machine rather than a process.
func (p Producer) IsSystem() bool { return p == Kdump || p == QEMU }

// Producer infers what wrote the core.
func (f *File) Producer() Producer {
	signs := f.signs()
	for _, p := range []Producer{Zircon, QEMU, Kdump, Delve, FreeBSD, NetBSD, OpenBSD, GDB} {
		if signs[p] {
			return p
		}
	}
	switch {
	case f.Shstrndx != 0: // no kernel names its sections
		return GDB
	case signs[Linux] && f.OSABI == gabi.ELFOSABI_LINUX && f.Machine != gabi.EM_PARISC:
		return Createdump
	case signs[Linux]:
		return Linux
	case signs[LinuxLike]:
		return LinuxLike
	}
	return Unknown
}

// HasLinuxNotes reports whether the CORE notes have the layouts of a Linux process.
func (f *File) HasLinuxNotes() bool {
	signs := f.signs()
	return signs[Linux] && !signs[Zircon] && !signs[QEMU] && !signs[Kdump]
}

// signs returns the producers that some note or load points to.
func (f *File) signs() map[Producer]bool {
	signs, last := map[Producer]bool{}, Unknown
	for i := range f.Notes {
		if p := f.Notes[i].producer(); p != last {
			signs[p], last = true, p
		}
	}
	for _, load := range f.Loads() {
		if load.Paddr != 0 {
			signs[Kdump] = true
			break
		}
	}
	if f.laidOutForMachine() && !signs[Delve] {
		// Only on x86 does QEMU add a note of its own. It gives the size of a pointer as
		// e_ehsize, and its newer versions put named sections first.
		signs[Kdump], signs[QEMU] = true, signs[QEMU] || f.Ehsize == 8 || f.Shstrndx != 0 && f.Shoff < f.Phoff
	}
	return signs
}

// laidOutForMachine reports whether the table starts as in every dump of a machine, whose
// memory may start at the physical address 0: with notes that have a size in memory but no
// address, and a load that has neither an alignment nor an address of its own.
func (f *File) laidOutForMachine() bool {
	if len(f.Segments) < 2 {
		return false
	}
	notes, load := &f.Segments[0], &f.Segments[1]
	return notes.Type == gabi.PT_NOTE && notes.Vaddr == 0 && notes.Memsz != 0 &&
		load.Type == gabi.PT_LOAD && load.Align == 0 && (load.Paddr != 0 || load.Vaddr == 0)
}

func (n *Note) producer() Producer {
	owner, _, _ := bytes.Cut(n.Owner(), []byte("@")) // the BSDs append a thread
	switch string(owner) {
	case corenote.Owner:
		if n.Type == corenote.File || n.Type == corenote.SigInfo {
			return Linux
		}
		return LinuxLike
	case "LINUX":
		return Linux
	case "GDB":
		return GDB
	case "QEMU":
		return QEMU
	case corenote.InfoOwner:
		return Kdump
	case "FreeBSD":
		return FreeBSD
	case "NetBSD-CORE":
		return NetBSD
	case "OpenBSD":
		return OpenBSD
	}
	switch {
	case bytes.HasPrefix(owner, []byte("Zircon")):
		return Zircon
	case bytes.HasPrefix(owner, []byte("Delve")):
		return Delve
	}
	return Unknown
}
