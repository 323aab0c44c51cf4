package verify

import (
	"context"
	"fmt"
	"hash/fnv"
	"iter"
	"os"
	"path/filepath"
	"sync/atomic"
)

// An entry is a file to check, or a folder that could not be listed.
type entry struct {
	origin
	err error
}

// walk yields the files at paths and below them. It follows a link to a folder only
// if that was named outright, so it cannot loop.
func walk(paths []string) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		for _, path := range paths {
			if isFolder(path) {
				if !walkFolder(path, path, yield) {
					return
				}
			} else if !yield(entry{origin: origin{path: path}}) {
				return
			}
		}
	}
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return path != StdinPath && err == nil && info.IsDir()
}

func walkFolder(top, folder string, yield func(entry) bool) bool {
	children, err := os.ReadDir(folder)
	if err != nil && !yield(entry{origin{folder, top}, err}) {
		return false
	}
	// Not filepath.Join: a path keeps the form in which it was given.
	if !os.IsPathSeparator(folder[len(folder)-1]) {
		folder += string(filepath.Separator)
	}
	for _, child := range children {
		path := folder + child.Name()
		if child.IsDir() {
			if !walkFolder(top, path, yield) {
				return false
			}
		} else if !yield(entry{origin: origin{path, top}}) {
			return false
		}
	}
	return true
}

// A Shard is share Index of Count, from 1. Which share a file falls in depends on
// its path alone, so machines that are given the same paths need not agree on
// anything else, and adding a file moves no other.
type Shard struct {
	Index, Count int
}

func (s Shard) validate() error {
	if s != (Shard{}) && (s.Index < 1 || s.Index > s.Count) {
		return fmt.Errorf("there is no shard %d of %d: they count from 1", s.Index, s.Count)
	}
	return nil
}

func (s Shard) holds(path string) bool {
	if s.Count <= 1 {
		return true
	}
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(filepath.ToSlash(filepath.Clean(path)))) // a hash cannot fail
	// FNV's low bits follow those of the input, so fold the high ones in.
	sum := hash.Sum64()
	return (sum^sum>>32)%uint64(s.Count) == uint64(s.Index-1)
}

// Progress tells how far a [Batch] has come. Read it from any goroutine.
type Progress struct {
	done, total, bytes atomic.Int64
}

// Files returns how many files are done, and how many there are. The total is 0
// until all have been counted.
func (p *Progress) Files() (done, total int64) { return p.done.Load(), p.total.Load() }

// Bytes returns how many bytes have been read.
func (p *Progress) Bytes() int64 { return p.bytes.Load() }

func (p *Progress) count(ctx context.Context, paths []string, shard Shard) {
	var total int64
	for e := range walk(paths) {
		if ctx.Err() != nil {
			return
		}
		if shard.holds(e.path) {
			total++
		}
	}
	p.total.Store(total)
}
