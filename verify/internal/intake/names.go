package intake

import (
	"bytes"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"
)

// A claim is what a file's name says that it holds. Under any but the first, a file
// that is empty or in no known format is invalid, where it would else be skipped.
type claim uint8

const (
	nothing claim = iota
	// aDump is the name of a core, of a kernel's crash dump or of bare metadata.
	aDump
	// aDumpOrText is a name such as core.812.app, whose last part may be an ending.
	aDumpOrText
	// anObject, aModule and aKernel are ELF, which may be sound and have no BTF.
	anObject
	aModule
	aKernel
	// anImage may be a boot image of a kind that is not known here.
	anImage
	// anArchive may hold dumps, or none.
	anArchive
)

// release is what follows the name of a kernel's file, as in -6.12.9+deb13-amd64.
const release = `(-\d[\w.+~-]*)?`

// claims gives the names that collectors and builds use, without a packing's ending.
// The first that matches holds. .pre-commit-hooks.yaml has the same names.
var claims = sync.OnceValue(func() []namePattern {
	return []namePattern{
		{aDump, regexp.MustCompile(`\.(core|btf|kcdata|kdump|vmcore)(\.tar)?$|\.core\.\d+$`)},
		{aDump, regexp.MustCompile(`^(vg)?core(\.\d+)?$|^coredump[._-]\d+$|^(CoreDump|VmCore)$`)}, // the last are apport's
		{aDump, regexp.MustCompile(`^vmcore(\.flat|-incomplete|[._-][\d._:-]*\d)?$|^dump(-incomplete|\.\d{12,14})$`)},
		{anObject, regexp.MustCompile(`\.bpf\.o$|_bpfe[lb](_[a-z0-9]+)*\.o$`)},
		{aModule, regexp.MustCompile(`.\.ko$`)},
		{anArchive, regexp.MustCompile(`.\.(tar|tgz|txz|zip|cpio|deb|rpm|crash)$`)},
		// What follows takes any last part, so these must be set aside first.
		{nothing, regexp.MustCompile(`(?i)\.(` + otherEndings + `)$|\.so(\.\d+)+$`)},
		{aKernel, regexp.MustCompile(`^vmlinux` + release + `$`)},
		{anImage, regexp.MustCompile(`^(vmlinuz` + release + `|vmlinuz-[a-z-]+|bzImage)$`)},
		// A core_pattern has a process id or a time, which a version such as 2.3.1 has not.
		{aDump, regexp.MustCompile(`^core[._-](.+[._-])?\d{3,}$|^core[._-](.+[._-])?\d{3,}[._-](.+[._-])?\d+$|^core\.[^.]*[^.\d][^.]*(\.\d+)+$`)},
		{aDumpOrText, regexp.MustCompile(`^core\.(.+\.)?\d{3,}\..+$|^core[_-](.+[_-])?\d{3,}([_-][^.]+|\.(dump|dmp))$`)},
	}
})

// otherEndings are of files that lie beside dumps, or are named like them by chance.
const otherEndings = `7z|a|asc|bak|bz2|c|class|config|css|csv|db|dll|exe|gif|go|h|hmac|html?|jar|jpe?g|js|json|ko|lock|log|map|md|md5|mjs|mo|o|` +
	`pdf|png|py|pyc|rlib|sha\d*|sig|so|sql|svg|tmp|ts|ttf|txt|wasm|webp|whl|woff2?|xml|ya?ml`

type namePattern struct {
	claim   claim
	pattern *regexp.Regexp
}

// claimOf reads the last part of a path with slashes.
func claimOf(name string) claim {
	name = path.Base(name)
	for slices.Contains([]string{".gz", ".zst", ".zstd", ".xz", ".lz4", ".bz2", ".lzma", ".lzo"}, path.Ext(name)) {
		name = strings.TrimSuffix(name, path.Ext(name))
	}
	// Most names are settled here, with no pattern compiled.
	const longest = 255
	marks := []string{"core", "dump", ".btf", ".kcdata", "bpf", ".ko", "vmlinu", "bzImage", "Core", ".tar", ".tgz", ".txz", ".zip", ".cpio", ".deb", ".rpm", ".crash"}
	if len(name) > longest || !slices.ContainsFunc(marks, func(mark string) bool { return strings.Contains(name, mark) }) {
		return nothing
	}
	for _, c := range claims() {
		if c.pattern.MatchString(name) {
			return c.claim
		}
	}
	return nothing
}

// excuses reports whether content that is no dump is sound under a name with this claim.
func (c claim) excuses(name string, s *stray) bool {
	switch {
	case c == nothing:
		return true
	case s.kind == soundObject:
		return c != aDump && c != aDumpOrText
	case s.kind == soundProgram: // which may well be called core
		return c != aDump || !strings.Contains(path.Base(name), ".")
	case c == aModule && isKorean(name, s):
		return true
	case s.kind == aStandIn:
		return c == aDumpOrText
	case s.kind == someText:
		return c == aDumpOrText || c == anArchive || isManPage(s.head)
	case s.kind == onlyZeros: // as a tar archive with no member is
		return c == anArchive && strings.Contains(path.Base(name), ".t")
	}
	return false
}

// isKorean tells a translation, such as README.ko, from a module that has gone wrong.
func isKorean(name string, s *stray) bool {
	stem, _, _ := strings.Cut(path.Base(name), ".")
	if len(stem) > 1 && strings.Trim(stem, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == "" {
		return s.kind == someText || s.kind == noBytes
	}
	const escape = 0x1b // with which ISO-2022-KR starts
	return (s.kind == someText || s.kind == aStandIn) && slices.ContainsFunc(s.head, func(b byte) bool { return b >= utf8.RuneSelf || b == escape })
}

func isManPage(head []byte) bool {
	return startsWith(bytes.TrimLeft(head, "\n"), `.\"`, `'\"`, ".TH ", ".Dd ", ".so ")
}

func startsWith(data []byte, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(p string) bool { return bytes.HasPrefix(data, []byte(p)) })
}
