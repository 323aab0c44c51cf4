package container

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const source = "POSIX, pax; PKWARE, APPNOTE.TXT; Debian, deb(5); rpm, Package format; Linux, initramfs buffer format; apport, Crash report format"

// Rules returns the rules about containers.
func Rules() []rule.Rule {
	return findings.Catalogue([]*rule.Rule{truncated, damaged, Unterminated, trailing, Encrypted})
}

// IsDamage reports whether a finding says that members may be lost.
func IsDamage(f rule.Finding) bool {
	return f.Severity == rule.Error && (f.Rule == truncated.ID || f.Rule == damaged.ID || f.Rule == Unterminated.ID)
}

var (
	truncated = &rule.Rule{
		ID: "container.truncated", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "An archive, a package or a crash report has every header and member that it announces.",
		Why:     "The last member is incomplete, and any that followed it are lost without trace.",
		Hint:    "the file is incomplete: look for a full disk, a size limit or an interrupted transfer",
	}
	damaged = &rule.Rule{
		ID: "container.damaged", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "A container's headers are well-formed, and its checksums hold.",
		Why:     "What comes out of a damaged container is not what was put in.",
		Hint:    "the file was changed after it was made: compare its checksum with the original's, and copy it in binary mode",
	}
	// Unterminated is reported as an error, which the caller may know better than.
	Unterminated = &rule.Rule{
		ID: "container.unterminated", Severity: rule.Error, Source: source,
		Summary: "A tar archive ends with a block of zeros. This is only a warning inside a packing, which would show a cut, and in an archive with no dump.",
		Why:     "Nothing else tells a whole archive from one that was cut between two members.",
		Hint:    "the file may be incomplete; but a few writers of image layers and packages leave the mark out",
	}
	trailing = &rule.Rule{
		ID: "container.trailing-data", Severity: rule.Warning, Source: source,
		Summary: "Nothing follows the end of an archive but zeros, or more archives.",
		Why:     "Those bytes were not checked.",
		Hint:    "a signature may have been appended; else zeros have replaced a header, or a shorter archive was written over a longer one",
	}
	// Encrypted leaves its file unchecked.
	Encrypted = &rule.Rule{
		ID: "container.encrypted", Severity: rule.Error, Fatal: true, Source: source,
		Summary: "No member of a container is encrypted.",
		Why:     "It may be a dump, and was not checked.",
		Hint:    "unpack the archive and check the folder, or leave the member out with --exclude",
	}
)
