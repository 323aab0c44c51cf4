// Package bases finds the kernel that a module belongs to, and reads it only once.
package bases

import (
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/dumpcheck/dumpcheck/verify/internal/walk"
)

// Conventional returns the path of the kernel that a module most likely belongs
// to, or nothing.
func Conventional(from walk.Origin) string {
	candidates := installedKernels(from.Path)
	if abs, err := filepath.Abs(from.Path); len(candidates) == 0 && err == nil {
		candidates = installedKernels(abs)
	}
	if from.Folder != "" {
		candidates = append(candidates, filepath.Join(from.Folder, "vmlinux"))
	} else if from.Path != walk.Stdin {
		candidates = append(candidates, filepath.Join(filepath.Dir(from.Path), "vmlinux"))
	}
	for _, path := range candidates {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			return path
		}
	}
	return ""
}

// installedKernels lists where the kernel lies if path is below ROOT/lib/modules/RELEASE.
func installedKernels(path string) []string {
	for dir := filepath.Dir(path); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		modules := filepath.Dir(dir)
		if filepath.Base(modules) != "modules" || filepath.Base(filepath.Dir(modules)) != "lib" {
			continue
		}
		root, release := filepath.Dir(filepath.Dir(modules)), filepath.Base(dir)
		if filepath.Base(root) == "usr" {
			root = filepath.Dir(root)
		}
		return []string{
			filepath.Join(root, "boot", "vmlinuz-"+release),
			filepath.Join(root, "boot", "vmlinux-"+release),
			filepath.Join(dir, "vmlinuz"), // as Fedora and Arch install it
		}
	}
	return nil
}

// A Cache holds the bases that were found by convention. A walk takes one kernel's
// modules after another's, so a few suffice, and memory stays flat.
type Cache[Base any] struct {
	mu     sync.Mutex
	recent []cached[Base] // oldest first
}

type cached[Base any] struct {
	path string
	load func() (Base, error)
}

// Load returns the base at path, and calls read for it unless it is held.
func (c *Cache[Base]) Load(path string, read func() (Base, error)) (Base, error) {
	const capacity = 4
	c.mu.Lock()
	i := slices.IndexFunc(c.recent, func(b cached[Base]) bool { return b.path == path })
	if i < 0 {
		c.recent = slices.Delete(c.recent, 0, len(c.recent)/capacity)
		i = len(c.recent)
		c.recent = append(c.recent, cached[Base]{path, sync.OnceValues(read)})
	}
	load := c.recent[i].load
	c.mu.Unlock()
	return load()
}
