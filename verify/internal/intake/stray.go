package verify

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const inputSource = "dumpcheck, docs/cli.md, Statuses"

var inputRules = []*rule.Rule{empty, unrecognised, unreadable, cutImage, unknownPacking}

var (
	empty = &rule.Rule{
		ID: "input.empty", Severity: rule.Error, Fatal: true, Source: inputSource,
		Summary: "A file that was named outright, or whose name says that it is a dump, is not empty.",
		Why:     "An empty dump is the commonest failure of a collector, and must not pass.",
		Hint:    "the producer wrote nothing: look for a full disk, ulimit -c, or a failed command before a redirect",
	}
	unrecognised = &rule.Rule{
		ID: "input.unrecognised", Severity: rule.Error, Fatal: true, Source: inputSource,
		Summary: "A file that was named outright, or whose name says that it is a dump, is in a known format.",
		Why:     "What cannot be recognised cannot be checked, and must not pass.",
		Hint:    "if its start is damaged, or it is a bare libinfo section, name the format with --format",
	}
	unreadable = &rule.Rule{
		ID: "input.unreadable", Severity: rule.Error, Fatal: true, Source: inputSource,
		Summary: "A file can be opened and read to its end.",
		Why:     "What was not read was not checked.",
		Hint:    "check the path and the permissions, and that nothing is still writing the file",
	}
	unknownPacking = &rule.Rule{
		ID: "input.unknown-packing", Severity: rule.Error, Fatal: true, Source: inputSource,
		Summary: "The kernel in a boot image is packed with gzip, zstd, xz, lz4 or bzip2.",
		Why:     "No other packing can be opened here, so the kernel's BTF was not checked.",
		Hint:    "Linux can also use lzma and lzo: unpack the image with scripts/extract-vmlinux, and check the result",
	}
	cutImage = &rule.Rule{
		ID: "input.boot-image", Severity: rule.Error, Fatal: true, Source: "Linux, Documentation/arch/x86/boot.rst",
		Summary: "A boot image holds the compressed kernel that its header points to.",
		Why:     "The kernel's BTF is inside that.",
		Hint:    "the file is incomplete: look for a full /boot or an interrupted transfer",
	}
)

// A noDumpError says that the input is in none of the formats. Whether that makes
// it invalid or skipped depends on its origin. As an error, it spares the packings
// around it from being unpacked to their end.
type noDumpError struct {
	finding rule.Finding
}

func (e *noDumpError) Error() string { return e.finding.Message }

func (c *check) stray(refusal *parse.Error) error {
	found := []rule.Finding{refusal.Finding}
	for _, layer := range slices.Backward(c.layers) {
		findings.Unpacked(layer.Name(), found)
	}
	return &noDumpError{found[0]}
}

// noDump says what the input is instead.
func (c *check) noDump(what, hint string) error {
	refusal := findings.Refuse(unrecognised, rule.Span{}, "not a dump: this is %s", what)
	refusal.Hint = hint
	return c.stray(refusal)
}

func (c *check) unrecognised(head []byte) error {
	if what, hint := identify(head); what != "" {
		return c.noDump(what, hint)
	}
	magic := head[:min(len(head), 4)]
	refusal := findings.Refuse(unrecognised, rule.Span{Length: int64(len(magic))}, "not a dump: no known format starts with % x", magic)
	refusal.Finding = findings.Quote(0, head, []rule.Finding{refusal.Finding})[0]
	return c.stray(refusal)
}

// identify names the things that people most often mistake for a dump.
func identify(head []byte) (what, hint string) {
	starts := func(data []byte, prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(p string) bool { return bytes.HasPrefix(data, []byte(p)) })
	}
	head = head[:min(len(head), 512)]
	markup := bytes.ToLower(bytes.TrimLeft(head, "\ufeff \t\r\n"))
	switch {
	case starts(head, "version https://git-lfs"):
		return "a Git LFS pointer", "fetch the real file with git lfs pull"
	case starts(markup, "<!doctype html", "<html", "<head", "<body"):
		return "an HTML page", "a download returned an error or login page: use curl --fail"
	case starts(markup, "<?xml"):
		return "an XML document", "a download may have returned an error reply: use curl --fail"
	case starts(head, "\xce\xfa\xed\xfe", "\xcf\xfa\xed\xfe"):
		return identifyMachO(cursor.New(head, parse.LittleEndian))
	case starts(head, "\xfe\xed\xfa\xce", "\xfe\xed\xfa\xcf"):
		return identifyMachO(cursor.New(head, parse.BigEndian))
	case starts(head, "MDMP"):
		return "a minidump", "only ELF cores are checked; read this one with minidump-stackwalk"
	case starts(head, "KDUMP   ", "makedumpfile"):
		return "a dump in makedumpfile's own format", "only ELF cores are checked; makedumpfile -E writes one"
	case starts(head, "RRUA"):
		return "an EFI reset log", "only XNU's panic buffers are checked"
	case starts(head, "PK\x03\x04"):
		return "a zip archive", "unpack it, and check the folder"
	case len(head) > 257 && starts(head[257:], "ustar"):
		return "a tar archive", "unpack it, and check the folder"
	case starts(head, "\xff\xfe", "\xfe\xff"):
		return "UTF-16 text, or binary data that a shell redirect turned into it",
			"PowerShell's > re-encodes bytes beyond repair: copy the file again with scp, or redirect in cmd.exe"
	case cursor.AllZero(head):
		return "a file that starts with nothing but zeros", "space was reserved, but the dump was never written to it"
	case isText(head):
		return "text", "give the binary dump itself, or its base64 and nothing else"
	}
	return "", ""
}

func identifyMachO(c cursor.Cursor) (what, hint string) {
	const fileTypeOffset, typeCore = 12, 4 // MH_CORE
	if c.Skip(fileTypeOffset); c.U32() == typeCore {
		return "a Mach-O core", "only ELF cores are checked; read this one with lldb --core"
	}
	return "a Mach-O file", "give the dump, not the program"
}

func isText(head []byte) bool {
	whole := head[:max(len(head)-utf8.UTFMax, 0)] // the last character may be cut
	return len(whole) > 0 && !bytes.ContainsFunc(whole, func(r rune) bool { return r < ' ' && !strings.ContainsRune("\t\r\n", r) })
}

// namesDump reports whether a file's name says that it is a dump: "core",
// "core.123", "*.core", "*.btf" or "*.kcdata", perhaps with a packing's ending.
func namesDump(path string) bool {
	name := filepath.Base(path)
	switch ext := filepath.Ext(name); ext {
	case ".gz", ".zst", ".xz", ".lz4", ".bz2":
		name = strings.TrimSuffix(name, ext)
	}
	switch filepath.Ext(name) {
	case ".core", ".btf", ".kcdata":
		return true
	}
	pid, numbered := strings.CutPrefix(name, "core.")
	return name == "core" || (numbered && pid != "" && strings.Trim(pid, "0123456789") == "")
}
