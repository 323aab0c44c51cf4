// Package kernelfiles knows how the files of a Linux kernel are named and laid out: which
// release they are of, and where the configuration and the modules lie.
package kernelfiles

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/lazy"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/internal/walk"
)

var (
	kernelName = lazy.Pattern(`^(vmlinu[xz]|bzImage|Image)(-\d.*)?$`)
	moduleName = lazy.Pattern(`^(.+)\.ko(\.(gz|xz|zst))?$`)
	// releaseName matches "vmlinuz-6.1.0-59-amd64", BTFHub's "5.4.0-91-generic.btf", and a
	// folder that is named for a release.
	releaseName = lazy.Pattern(`^(?:(?:vmlinu[xz]|bzImage|Image|linux|kernel)[-_]v?)?(\d\.\d+(?:[-+.].*?)??)(?:\.btf)?(?:\.tar)?(?:\.(?:gz|xz|zst|bz2|lz4))?$`)
)

// NamesKernel reports whether a file's name says that it is a kernel.
func NamesKernel(path string) bool { return kernelName().MatchString(filepath.Base(path)) }

// IsModule reports whether a file's name says that it is a module.
func IsModule(path string) bool { return moduleName().MatchString(filepath.Base(path)) }

// ModuleName returns what the kernel calls the module in a file.
func ModuleName(path string) string {
	return strings.ReplaceAll(moduleName().ReplaceAllString(filepath.Base(path), "$1"), "-", "_")
}

// Release returns the release that a kernel's path plainly gives, or nothing.
func Release(path string) string {
	name := filepath.Base(path)
	if NamesKernel(name) && !strings.Contains(name, "-") {
		name = filepath.Base(filepath.Dir(path))
	}
	if parts := releaseName().FindStringSubmatch(name); parts != nil {
		return parts[1]
	}
	return ""
}

// Banner returns the line "Linux version ..." from a kernel's memory, or nothing. A kernel
// may also hold a shorter draft of it, from before it was linked.
func Banner(image []byte) string {
	const start, most = "Linux version ", 512
	var longest []byte
	for _, rest, found := bytes.Cut(image, []byte(start)); found; _, rest, found = bytes.Cut(rest, []byte(start)) {
		line, _, _ := bytes.Cut(rest[:min(len(rest), most)], []byte{0})
		if len(line) > len(longest) && '0' <= line[0] && line[0] <= '9' {
			longest = line
		}
	}
	if longest == nil {
		return ""
	}
	return start + string(bytes.TrimSpace(longest))
}

// ConfigNames returns where the configuration may lie that goes with a kernel.
func ConfigNames(kernel string) []string {
	folder, name := filepath.Split(kernel)
	switch _, release, versioned := strings.Cut(name, "-"); {
	case !NamesKernel(name):
		return nil
	case versioned:
		return []string{folder + "config-" + release}
	}
	return []string{folder + "config", folder + ".config"}
}

// Modules lists the files that may be a kernel's modules: for ROOT/boot/vmlinuz-RELEASE,
// those below ROOT/lib/modules/RELEASE, and for a plain vmlinux or vmlinuz those beside
// and below it, as in a build tree or in /sys/kernel/btf.
func Modules(kernel string) (paths []string) {
	if !NamesKernel(kernel) {
		return nil
	}
	folder := filepath.Dir(kernel)
	_, release, versioned := strings.Cut(filepath.Base(kernel), "-")
	if versioned {
		root := filepath.Join(folder, "..")
		folders := []string{filepath.Join(root, "lib", "modules", release), filepath.Join(root, "usr", "lib", "modules", release)}
		i := slices.IndexFunc(folders, walk.IsFolder)
		if i < 0 {
			return nil
		}
		folder = folders[i]
	}
	for e := range walk.Files([]string{folder}) {
		if IsModule(e.Path) || !versioned && filepath.Dir(e.Path) == folder && !NamesKernel(e.Path) && btf.HasMagic(Head(e.Path, 8)) {
			paths = append(paths, e.Path)
		}
	}
	return paths
}

// Head returns the start of a regular file, or nil.
func Head(path string, most int64) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer f.Close()
	data, _ := io.ReadAll(io.LimitReader(f, most)) // what was read is enough
	return data
}
