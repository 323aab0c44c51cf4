// Package bases finds the kernel that a module belongs to, and reads it only once.
package bases

import (
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/dumpcheck/dumpcheck/verify/internal/walk"
)

// Conventional returns the path of the kernel that a module most likely belongs
// to, or nothing.
func Conventional(from walk.Origin) string {
	candidates := Installed(filepath.ToSlash(from.Path))
	if abs, err := filepath.Abs(from.Path); len(candidates) == 0 && err == nil {
		candidates = Installed(filepath.ToSlash(abs))
	}
	if from.Folder != "" {
		candidates = append(candidates, filepath.Join(from.Folder, "vmlinux"))
	} else if from.Path != walk.Stdin {
		candidates = append(candidates, filepath.Join(filepath.Dir(from.Path), "vmlinux"))
	}
	return firstFile(candidates...)
}

// BesideInitramfs returns the path of the kernel that boots with an initramfs, or nothing.
func BesideInitramfs(initramfs string) string {
	for _, start := range []string{"initrd.img", "initramfs", "initrd"} {
		if rest, ok := strings.CutPrefix(filepath.Base(initramfs), start); ok {
			return firstFile(filepath.Join(filepath.Dir(initramfs), "vmlinuz"+strings.TrimSuffix(rest, ".img")))
		}
	}
	return ""
}

func firstFile(candidates ...string) string {
	for _, name := range candidates {
		if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() {
			return filepath.FromSlash(name)
		}
	}
	return ""
}

// Installed lists where the kernel lies if a module is below ROOT/lib/modules/RELEASE.
// These paths have slashes.
func Installed(module string) []string {
	root, dir := tree(module)
	if dir == "" {
		return nil
	}
	if path.Base(root) == "usr" {
		root = path.Dir(root)
	}
	return []string{
		path.Join(root, "boot", "vmlinuz-"+path.Base(dir)),
		path.Join(root, "boot", "vmlinux-"+path.Base(dir)),
		path.Join(dir, "vmlinuz"), // as Fedora and Arch install it
	}
}

// tree returns ROOT and ROOT/lib/modules/RELEASE, if name is below that.
func tree(name string) (root, dir string) {
	const mark = "/lib/modules/"
	name = path.Clean(name)
	at := strings.LastIndex("/"+path.Dir(name), mark)
	if at < 0 {
		return "", ""
	}
	release, _, _ := strings.Cut(name[at+len(mark)-1:], "/")
	return path.Clean(name[:at]), name[:at+len(mark)-1] + release
}

// ReleaseOfModule returns the release that a path with slashes gives a module, or nothing.
func ReleaseOfModule(name string) string {
	if _, dir := tree(name); dir != "" {
		return path.Base(dir)
	}
	return ""
}

// ReleaseOfKernel is [ReleaseOfModule] for a kernel.
func ReleaseOfKernel(name string) string {
	if _, release, ok := strings.Cut(path.Base(name), "-"); ok {
		return release
	}
	return ReleaseOfModule(name)
}

// A Cache holds the bases that were found by convention. A walk takes one kernel's
// modules after another's, so a few suffice, and memory stays flat.
type Cache[Key comparable, Base any] struct {
	mu     sync.Mutex
	recent []cached[Key, Base] // oldest first
}

type cached[Key comparable, Base any] struct {
	key  Key
	load func() (Base, error)
}

// Load returns the base that has the key, and calls read for it unless it is held.
func (c *Cache[Key, Base]) Load(key Key, read func() (Base, error)) (Base, error) {
	const capacity = 4
	c.mu.Lock()
	i := slices.IndexFunc(c.recent, func(b cached[Key, Base]) bool { return b.key == key })
	if i < 0 {
		c.recent = slices.Delete(c.recent, 0, len(c.recent)/capacity)
		i = len(c.recent)
		c.recent = append(c.recent, cached[Key, Base]{key, sync.OnceValues(read)})
	}
	load := c.recent[i].load
	c.mu.Unlock()
	return load()
}
