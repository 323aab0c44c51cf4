package intake

import (
	"bytes"
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// What is told here shows a dump under any name, so none of it is ever skipped.

// foreignDump recognises the dumps, and the archives that may hold some, that cannot be read here.
func foreignDump(head []byte) *parse.Error {
	const unpackIt = "unpack it and check the folder, or leave it out with --exclude"
	const machOCore, zImageMagicAt = 4, 0x24 // MH_CORE
	var what, hint string
	switch fileType, _ := machOType(head); {
	case fileType == machOCore:
		what, hint = "a Mach-O core", "read it with lldb --core"
	case startsWith(head, "MDMP\x93\xa7"):
		what, hint = "a minidump", "read it with minidump-stackwalk"
	case startsWith(head, "PAGEDU64", "PAGEDUMP"):
		what, hint = "a crash dump of Windows", "read it with WinDbg"
	case startsWith(head, "minidump FreeBSD/"):
		what, hint = "a crash dump of FreeBSD", "read it with kgdb"
	case startsWith(head, "DISKDUMP", "\xed\x23\x8f\x61\x73\x01\x19\xa8", "\xa8\x19\x01\x73\x61\x8f\x23\xed") && !isText(head):
		what, hint = "a crash dump of diskdump or LKCD", "read it with crash"
	case startsWith(head, "RRUA") && !isText(head):
		what, hint = "an EFI reset log", "only XNU's panic buffers are checked"
	case startsWith(head[min(len(head), zImageMagicAt):], "\x18\x28\x6f\x01", "\x01\x6f\x28\x18"):
		what, hint = "a zImage for 32-bit Arm", "unpack it with Linux's scripts/extract-vmlinux, or check the vmlinux that it was made from"
	case startsWith(head, "7z\xbc\xaf\x27\x1c"):
		what, hint = "a 7z archive", unpackIt
	case startsWith(head, "PK\x07\x08PK\x03\x04"):
		what, hint = "the first part of a split zip archive", unpackIt
	case startsWith(head, "Rar!\x1a\x07"):
		what, hint = "a RAR archive", unpackIt
	default:
		return nil
	}
	refusal := findings.Refuse(unsupported, rule.Span{}, "not checked: this is %s, which dumpcheck cannot read", what)
	refusal.Hint = hint
	return refusal
}

// machOType returns the file type of a Mach-O file.
func machOType(head []byte) (fileType uint32, ok bool) {
	const fileTypeAt = 12
	order := parse.LittleEndian
	if startsWith(head, "\xfe\xed\xfa\xce", "\xfe\xed\xfa\xcf") {
		order = parse.BigEndian
	} else if !startsWith(head, "\xce\xfa\xed\xfe", "\xcf\xfa\xed\xfe") {
		return 0, false
	}
	c := cursor.New(head, order)
	c.Skip(fileTypeAt)
	return c.U32(), true
}

// ruinedDump recognises an ELF core or a BPF object whose start has come to harm.
func ruinedDump(head []byte) (refusal *parse.Error) {
	const magicSize, longestLog = len(gabi.ELFMAG), 4 << 10
	if len(head) < elf.MaxHeaderSize {
		return nil
	}
	at := bytes.Index(head[:min(len(head), longestLog)], []byte(gabi.ELFMAG))
	if what := dumpHeader(head[max(at, 0):]); at > 0 && what != "" && isText(head[:at]) {
		refusal = findings.Refuse(unrecognised, rule.Span{Length: int64(at)}, "%s starts at byte %s, after the text %s", what, text.Number(at), text.Name(head[:at]))
		refusal.Hint = "a message went to the same output as the dump: send the collector's log elsewhere, and cut these bytes off to save this one"
	} else if what := dumpHeader(slices.Concat([]byte(gabi.ELFMAG), head[magicSize:elf.MaxHeaderSize])); what != "" {
		refusal = findings.Refuse(unrecognised, rule.Span{Length: int64(magicSize)}, "this is %s, but its magic is % x, not 7f 45 4c 46", what, head[:magicSize])
		refusal.Hint = "the file was changed after it was written: compare its checksum with the original's"
	} else if size, ok := blankHeader(head); ok {
		refusal = findings.Refuse(unrecognised, rule.Span{Length: size}, "the segment table of a core is there, but the ELF header before it is all zeros")
		refusal.Hint = "gdb's gcore writes the header last, and says that it saved the core even if the disk was full"
	}
	return refusal
}

// dumpHeader says what data is, if it starts with the whole ELF header of a core or a BPF object.
func dumpHeader(data []byte) string {
	switch h, err := elf.ParseHeader(data); {
	case err != nil || uint64(h.Ehsize) != h.HeaderSize():
	case h.Type == gabi.ET_CORE:
		return "an ELF core"
	case h.Type == gabi.ET_REL && h.Machine == gabi.EM_BPF:
		return "a BPF object"
	}
	return ""
}

// blankHeader reports whether zeros stand in place of an ELF header, before a PT_NOTE and a PT_LOAD.
func blankHeader(head []byte) (size int64, ok bool) {
	for _, class := range []gabi.Class{gabi.ELFCLASS64, gabi.ELFCLASS32} {
		for _, order := range []parse.Order{parse.LittleEndian, parse.BigEndian} {
			l := elf.Layout{Class: class, Order: order}
			c := cursor.New(head, order)
			header, table := c.Bytes(l.HeaderSize()), c.Bytes(2*l.ProgSize())
			if c.Short() || !cursor.AllZero(header) {
				continue
			}
			progs := l.ParseProgs(nil, 0, table)
			note, load := progs[0], progs[1]
			if note.Type == gabi.PT_NOTE && note.Vaddr == 0 && note.Filesz > 0 && load.Type == gabi.PT_LOAD && load.Filesz <= load.Memsz && load.Memsz > 0 {
				return int64(len(header)), true
			}
		}
	}
	return 0, false
}
