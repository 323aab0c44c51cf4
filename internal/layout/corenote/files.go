package corenote

import (
	gabi "debug/elf"
	"iter"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Files is a view of an NT_FILE: a count, a page size, that many ranges of three
// words, and that many terminated names.
type Files struct {
	Count, PageSize uint64
	// CountSpan is where the count lies. It is the whole payload if that is too short.
	CountSpan rule.Span
	// Fits is set if the payload has room for the count, the page size and the ranges.
	Fits bool

	word          uint64
	ranges, names cursor.Cursor
}

// A MappedFile is one entry of an NT_FILE.
type MappedFile struct {
	Span       rule.Span // of the range
	Start, End uint64
	Offset     uint64 // in the file, in bytes
	Name       []byte
	Named      bool // unset if the names have run out
}

// ParseFiles returns a view of the NT_FILE whose payload lies at offset.
func ParseFiles(l elf.Layout, offset int64, desc []byte) Files {
	files := parseFiles(cursor.At(offset, desc, l.Order), l.WordSize())
	// Some 64-bit MIPS kernels write their own word size for a 32-bit process.
	if l.Class == gabi.ELFCLASS32 && (files.Count == 0 || files.PageSize == 0) {
		if wide := parseFiles(cursor.At(offset, desc, l.Order), 8); wide.Fits && wide.PageSize != 0 {
			return wide
		}
	}
	return files
}

func parseFiles(c cursor.Cursor, word uint64) Files {
	f := Files{word: word, CountSpan: c.Ahead()}
	if f.Count, f.PageSize = c.Uint(word), c.Uint(word); c.Short() {
		return f
	}
	f.CountSpan.Length = int64(word)
	if f.Fits = f.Count <= c.Len()/(3*word); f.Fits {
		f.ranges, f.names = c.Sub(f.Count*3*word), c
	}
	return f
}

// All yields the entries, of which there are none unless they fit.
func (f Files) All() iter.Seq2[int, MappedFile] {
	return func(yield func(int, MappedFile) bool) {
		ranges, names := f.ranges, f.names
		for i := 0; !ranges.Empty(); i++ {
			at := ranges.Offset()
			m := MappedFile{Start: ranges.Uint(f.word), End: ranges.Uint(f.word), Offset: ranges.Uint(f.word) * f.PageSize, Name: names.CString()}
			m.Span, m.Named = ranges.Since(at), !names.Short()
			if !yield(i, m) {
				return
			}
		}
	}
}

// EncodeFiles returns the payload of an NT_FILE in the word size of the layout.
func EncodeFiles(l elf.Layout, pageSize uint64, files ...MappedFile) []byte {
	b, word := cursor.Builder{Order: l.Order}, l.WordSize()
	b.Uint(word, uint64(len(files)))
	b.Uint(word, pageSize)
	for _, m := range files {
		b.Uint(word, m.Start)
		b.Uint(word, m.End)
		b.Uint(word, m.Offset/pageSize)
	}
	for _, m := range files {
		b.CString(string(m.Name))
	}
	return b.Data
}
