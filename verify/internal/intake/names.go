package intake

import (
	"path/filepath"
	"strings"
)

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
