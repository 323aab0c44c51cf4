// Package walk finds the files below the paths that a run is given.
package walk

import (
	"hash/fnv"
	"iter"
	"os"
	"path/filepath"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// An Origin says how a file came to be checked.
type Origin struct {
	Path   string
	Folder string // the folder that was given and holds it; empty if it was named outright
}

// An Entry is a file to check, or a folder that could not be listed.
type Entry struct {
	Origin
	Err error
	// Excluded is set for a file or a whole folder that is to be skipped.
	Excluded bool
}

// Files yields the files at paths and below them. It follows a link to a folder only
// if that was named outright, so it cannot loop.
func Files(paths []string) iter.Seq[Entry] { return Exclusion(nil).Files(paths) }

// Files is the function [Files], but enters no folder that is excluded.
func (e Exclusion) Files(paths []string) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		for _, path := range paths {
			if IsFolder(path) {
				if !e.walkFolder(path, path, yield) {
					return
				}
			} else if !yield(Entry{Origin: Origin{Path: path}}) {
				return
			}
		}
	}
}

// IsFolder reports whether a path leads to a folder.
func IsFolder(path string) bool {
	info, err := os.Stat(path)
	return path != Stdin && err == nil && info.IsDir()
}

func (e Exclusion) walkFolder(top, folder string, yield func(Entry) bool) bool {
	children, err := os.ReadDir(folder)
	if err != nil && !yield(Entry{Origin: Origin{folder, top}, Err: err}) {
		return false
	}
	// Not filepath.Join: a path keeps the form in which it was given.
	if !os.IsPathSeparator(folder[len(folder)-1]) {
		folder += string(filepath.Separator)
	}
	for _, child := range children {
		path := folder + child.Name()
		excluded := e.Covers(filepath.ToSlash(top), filepath.ToSlash(path))
		if child.IsDir() && !excluded {
			if !e.walkFolder(top, path, yield) {
				return false
			}
		} else if !yield(Entry{Origin: Origin{path, top}, Excluded: excluded}) {
			return false
		}
	}
	return true
}

// Share returns which of count shares a path falls in, from 0.
func Share(path string, count int) int {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(filepath.ToSlash(filepath.Clean(path)))) // a hash cannot fail
	// FNV's low bits follow those of the input, so fold the high ones in.
	sum := hash.Sum64()
	return int((sum ^ sum>>32) % uint64(count))
}
