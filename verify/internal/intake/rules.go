package intake

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/container"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/flattened"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const source = "dumpcheck, docs/cli.md, Statuses"

// These are rules of BTF and of kdump.
const (
	needsBase   rule.ID = "input.needs-base"
	pagePacking rule.ID = "input.page-packing"
)

// Rules returns the rules that hold before a format is known.
func Rules() []rule.Rule {
	own := findings.Catalogue([]*rule.Rule{empty, unrecognised, unreadable, unsupported, noBTF, cutImage})
	return slices.Concat(own, unpack.Rules(), container.Rules(), flattened.Rules(), limit.Rules(), elf.Rules())
}

// LeavesUnchecked reports whether a finding is about our reach, not about the file.
func LeavesUnchecked(f rule.Finding) bool {
	return f.Rule.Area() == "limit" || slices.Contains([]rule.ID{unreadable.ID, unsupported.ID, unpack.Unknown.ID, container.Encrypted.ID, needsBase, pagePacking}, f.Rule)
}

var (
	empty = &rule.Rule{
		ID: "input.empty", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "A file that was named outright, or whose name says that it is a dump, is not empty.",
		Why:     "An empty dump is the commonest failure of a collector, and must not pass.",
		Hint:    "the producer wrote nothing: look for a full disk, ulimit -c, or a failed command before a redirect",
	}
	unrecognised = &rule.Rule{
		ID: "input.unrecognised", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "A file that was named outright, or whose name says that it is a dump, is in a known format.",
		Why:     "What cannot be recognised cannot be checked, and must not pass.",
		Hint:    "if its start is damaged, or it is a bare libinfo section, name the format with --format",
	}
	unreadable = &rule.Rule{
		ID: "input.unreadable", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "A file can be opened and read to its end.",
		Why:     "What was not read was not checked.",
		Hint:    "check the path and the permissions, and that nothing is still writing the file",
	}
	unsupported = &rule.Rule{
		ID: "input.unsupported", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "A dump, or an archive that may hold one, is in a format that dumpcheck can read.",
		Why:     "Nothing is known to be wrong with it, but it was not checked, and must not pass.",
		Hint:    "check it with its own tools, and leave it out with --exclude",
	}
	noBTF = &rule.Rule{
		ID: "input.no-btf", Severity: rule.Warning, Source: source,
		Summary: "A BPF object has BTF.",
		Why:     "Without it there is nothing to check, and neither CO-RE nor maps that BTF defines can work.",
		Hint:    "compile with -g, and strip with llvm-strip -g, which keeps the BTF",
	}
	cutImage = &rule.Rule{
		ID: "input.boot-image", Severity: rule.Error, Fatal: true, Source: "Linux, Documentation/arch/x86/boot.rst",
		Summary: "A boot image holds the compressed kernel that its header points to.",
		Why:     "The kernel's BTF is inside that.",
		Hint:    "the file is incomplete: look for a full /boot or an interrupted transfer",
	}
)
