package intake

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A noDumpError says that the input is in none of the formats. Whether that makes
// it invalid or skipped depends on its origin. As an error, it spares the packings
// around it from being unpacked to their end.
type noDumpError struct {
	finding rule.Finding
}

func (e *noDumpError) Error() string { return e.finding.Message }

func (in *Input) stray(refusal *parse.Error) error {
	found := []rule.Finding{refusal.Finding}
	for _, layer := range slices.Backward(in.layers) {
		findings.Unpacked(layer.Name(), found)
	}
	return &noDumpError{found[0]}
}

// NoDump says what the input is instead.
func (in *Input) NoDump(what, hint string) error {
	refusal := findings.Refuse(unrecognised, rule.Span{}, "not a dump: this is %s", what)
	refusal.Hint = hint
	return in.stray(refusal)
}

func (in *Input) unrecognised(head []byte) error {
	if what, hint := identify(head); what != "" {
		return in.NoDump(what, hint)
	}
	magic := head[:min(len(head), 4)]
	refusal := findings.Refuse(unrecognised, rule.Span{Length: int64(len(magic))}, "not a dump: no known format starts with % x", magic)
	refusal.Finding = findings.Quote(0, head, []rule.Finding{refusal.Finding})[0]
	return in.stray(refusal)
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
