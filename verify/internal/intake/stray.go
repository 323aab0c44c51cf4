package intake

import (
	"bytes"
	gabi "debug/elf"
	"path"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/container"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// A stray is an input in none of the formats. Whether that makes it invalid or skipped
// depends on how it was found, and on its name. As an error, it spares the packings
// around it from being unpacked to their end.
type stray struct {
	kind    strayKind
	finding rule.Finding
	head    []byte // of text
	size    int    // at least, of unknown bytes
	// remarks are the warnings that stand if it is skipped.
	remarks []rule.Finding
}

type strayKind uint8

const (
	unknownBytes strayKind = iota
	noBytes
	onlyZeros
	someText
	aStandIn     // text that a failed transfer leaves in place of a file
	soundObject  // ELF, a boot image or a container, with nothing of ours in it
	soundProgram // linked ELF, or Mach-O
)

func (s *stray) Error() string { return s.finding.Message }

// dismiss returns the error for an input that is no dump. It is the plain refusal if
// the input ought to be one.
func (in *Input) dismiss(s *stray) error {
	const least = 4 << 10 // below which it is rather the cut start of something known
	name, isUnknown := in.name(), s.kind == unknownBytes && s.size >= least
	switch c := claimOf(name); {
	case in.searching():
	case isUnknown && c == anImage:
		return findings.Refuse(unsupported, rule.Span{}, "not checked: the file is named like a boot image, but is none of x86, arm64, RISC-V and EFI zboot")
	case isUnknown && c == anArchive && in.Folder != "" && len(in.packings) == 0:
		return findings.Refuse(unsupported, rule.Span{}, "not checked: the file is named like an archive, but starts as none that dumpcheck can read")
	case in.Folder == "" || !c.excuses(name, s):
		in.format = ""
		return &parse.Error{Finding: s.finding}
	}
	for l := in.at; l != nil && (in.member == nil || l != in.member.Layer); l = l.outer {
		l.leave(s.remarks)
	}
	return s
}

func noDump(kind strayKind, what, hint string) *stray {
	refusal := findings.Refuse(unrecognised, rule.Span{}, "not a dump: this is %s", what)
	refusal.Hint = hint
	return &stray{kind: kind, finding: refusal.Finding}
}

// NoDump says what a sound input is instead.
func (in *Input) NoDump(what, hint string) error { return in.dismiss(noDump(soundObject, what, hint)) }

func (in *Input) empty() error {
	return in.dismiss(&stray{kind: noBytes, finding: findings.Refuse(empty, rule.Span{}, "the file is empty").Finding})
}

// unrecognised looks for what has no magic of its own, and else says as much as the start tells.
func (in *Input) unrecognised(s *stream.Stream, head []byte) ([]rule.Finding, error) {
	switch {
	case path.Ext(in.name()) == ".zip" && container.HoldsZip(head):
		in.streamed()
		return in.container(container.Zip(), s)
	case isOtherProgram(head):
		head = bytes.Clone(head)
		if found, err := in.program(s); err != nil || in.kind.Name != "" {
			return found, err
		}
	}
	if in.searching() {
		return nil, &stray{}
	}
	return nil, in.tell(head)
}

func (in *Input) tell(head []byte) error {
	for _, trace := range []func([]byte) *parse.Error{foreignDump, ruinedDump} {
		if refusal := trace(head); refusal != nil {
			refusal.Finding = findings.Quote(0, head, []rule.Finding{refusal.Finding})[0]
			return refusal
		}
	}
	if s := identify(head); s != nil {
		return in.dismiss(s)
	}
	magic := head[:min(len(head), 4)]
	refusal := findings.Refuse(unrecognised, rule.Span{Length: int64(len(magic))}, "not a dump: no known format starts with % x", magic)
	return in.dismiss(&stray{size: len(head), finding: findings.Quote(0, head, []rule.Finding{refusal.Finding})[0]})
}

// bareObject dismisses an ELF file that has none of the sections.
func (in *Input) bareObject(object *elf.Object, missing []string) error {
	s := noDump(soundObject, "an ELF file with no "+strings.Join(missing, " or ")+" section",
		"build BPF programs with -g and kernels with CONFIG_DEBUG_INFO_BTF, and do not strip the section")
	switch {
	case object.Machine == gabi.EM_BPF && in.takesBTF():
		s.remarks = []rule.Finding{findings.Refuse(noBTF, rule.Span{}, "this BPF object has no BTF to check: it was built without -g, or stripped").Finding}
	case isProgram(object) && len(object.Sections) > 1:
		s.kind = soundProgram
	}
	return in.dismiss(s)
}

// looked is how many bytes decide what an input is instead.
const looked = 512

// identify names the things that people most often mistake for a dump.
func identify(head []byte) *stray {
	head = head[:min(len(head), looked)]
	markup := bytes.ToLower(bytes.TrimLeft(head, "\ufeff \t\r\n"))
	text := func(kind strayKind, what, hint string) *stray {
		s := noDump(kind, what, hint)
		s.head = bytes.Clone(head)
		return s
	}
	switch _, isMachO := machOType(head); {
	case startsWith(head, "version https://git-lfs"):
		return text(aStandIn, "a Git LFS pointer", "fetch the real file with git lfs pull")
	case startsWith(markup, "<!doctype html", "<html", "<head", "<body"):
		return text(aStandIn, "an HTML page", "a download returned an error or login page: use curl --fail")
	case startsWith(markup, "<?xml"):
		return text(aStandIn, "an XML document", "a download may have returned an error reply: use curl --fail")
	case startsWith(markup, "{") && bytes.Contains(markup, []byte(`"bug_type"`)):
		return text(someText, "an Apple .ips report", "it is JSON that was decoded from a dump: give the panic buffer or the kcdata itself")
	case isMachO:
		return noDump(soundProgram, "a Mach-O file", "give the dump, not the program")
	case startsWith(head, "\xff\xfe", "\xfe\xff"):
		return text(someText, "UTF-16 text, or binary data that a shell redirect turned into it",
			"PowerShell's > re-encodes bytes beyond repair: copy the file again with scp, or redirect in cmd.exe")
	case len(bytes.Trim(head, "\x00")) == 0:
		return noDump(onlyZeros, "a file that starts with nothing but zeros", "space was reserved, but the dump was never written to it")
	case isText(head):
		return text(someText, "text", "give the binary dump itself, or its base64 and nothing else")
	}
	return nil
}

// isText takes any encoding that agrees with ASCII.
func isText(data []byte) bool {
	return !slices.ContainsFunc(data, func(b byte) bool { return b < ' ' && !strings.ContainsRune("\t\n\f\r\x0e\x0f\x1b", rune(b)) })
}
