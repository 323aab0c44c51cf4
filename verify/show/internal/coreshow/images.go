package coreshow

import (
	"bytes"
	"fmt"
	"iter"

	"github.com/dumpcheck/dumpcheck/parse/core"
)

// An image is a program or a library in memory, with its path if the notes give one.
type image struct {
	core.Image
	path string
}

func (m image) id() string { return fmt.Sprintf("%x", m.BuildID) }

func (s *summary) images() iter.Seq[image] {
	return func(yield func(image) bool) {
		paths := make(map[uint64]string, len(s.Images))
		for _, m := range s.Images {
			paths[m.Addr] = ""
		}
		for file := range s.files() {
			if _, starts := paths[file.Start]; starts {
				paths[file.Start] = string(file.Name)
			}
		}
		if s.vdso != 0 {
			paths[s.vdso] = "[vdso]"
		}
		var previous image
		for _, m := range s.Images {
			// The data of a small program starts in its first page, which is then mapped again.
			next := image{m, paths[m.Addr]}
			again := m.BuildID != nil && bytes.Equal(m.BuildID, previous.BuildID) && next.path == previous.path
			if previous = next; !again && !yield(next) {
				return
			}
		}
	}
}

// buildIDs returns the build id of each path, or "" if the path stands for several builds,
// as that of a library that was replaced and loaded again may.
func (s *summary) buildIDs() map[string]string {
	ids := map[string]string{}
	for m := range s.images() {
		if other, seen := ids[m.path]; m.path == "" || seen && other != m.id() {
			ids[m.path] = ""
		} else {
			ids[m.path] = m.id()
		}
	}
	return ids
}
