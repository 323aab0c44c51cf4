// Package archivetest puts files into each kind of container, for tests and for seeds.
package archivetest

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"crypto/sha256"
	gabi "debug/elf"
	"encoding/base64"
	"fmt"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// A File is a member.
type File struct {
	Name string
	Data []byte
}

// A Packer writes a container.
type Packer func(files ...File) []byte

func succeed(err error) {
	if err != nil {
		panic(err) // all is written to memory
	}
}

// Tar writes a tar archive.
func Tar(files ...File) []byte {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, f := range files {
		succeed(w.WriteHeader(&tar.Header{Name: f.Name, Mode: 0o644, Size: int64(len(f.Data))}))
		_, err := w.Write(f.Data)
		succeed(err)
	}
	succeed(w.Close())
	return out.Bytes()
}

// Zip writes a zip archive whose members are deflated.
func Zip(files ...File) []byte { return zipBy(zip.Deflate, files) }

// StoredZip writes one whose members are not packed.
func StoredZip(files ...File) []byte { return zipBy(zip.Store, files) }

func zipBy(method uint16, files []File) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, f := range files {
		member, err := w.CreateHeader(&zip.FileHeader{Name: f.Name, Method: method})
		succeed(err)
		_, err = member.Write(f.Data)
		succeed(err)
	}
	succeed(w.Close())
	return out.Bytes()
}

// CPIO writes a cpio archive in the form "newc". Its files are executable.
func CPIO(files ...File) []byte {
	var w CPIOWriter
	for _, f := range files {
		w.Add(f, 0o100755)
	}
	return w.Close()
}

// A CPIOWriter writes such an archive entry by entry.
type CPIOWriter struct{ b cursor.Builder }

// Add adds an entry with the given type and permissions.
func (w *CPIOWriter) Add(f File, mode int) {
	w.b.Bytes([]byte("070701"))
	for _, field := range [13]int{1: mode, 4: 1, 6: len(f.Data), 11: len(f.Name) + 1} { // 4 is the number of links
		w.b.Data = fmt.Appendf(w.b.Data, "%08x", field)
	}
	w.b.CString(f.Name)
	w.b.Align(4)
	w.b.Bytes(f.Data)
	w.b.Align(4)
}

// Close returns the archive.
func (w *CPIOWriter) Close() []byte {
	w.Add(File{Name: "TRAILER!!!"}, 0)
	return w.b.Data
}

// Ar writes an ar archive with BSD's long names.
func Ar(files ...File) []byte {
	out := []byte(ar.Magic)
	for _, f := range files {
		name, data := f.Name, f.Data
		if len(name) > 15 || bytes.ContainsAny([]byte(name), "/ ") {
			name, data = fmt.Sprint("#1/", len(name)), slices.Concat([]byte(name), data)
		}
		out = fmt.Appendf(out, "%-16s%-12d%-6d%-6d%-8o%-10d`\n%s%s", name, 0, 0, 0, 0o644, len(data), data, "\n"[:len(data)%2])
	}
	return out
}

// Deb writes a Debian package.
func Deb(files ...File) []byte {
	control := Tar(File{"./control", []byte("Package: test\n")})
	return Ar(File{"debian-binary", []byte("2.0\n")}, File{"control.tar.gz", packtest.Gzip(control)}, File{"data.tar.zst", packtest.Zstd(Tar(files...))})
}

// RPM writes as much of an rpm package as leads to its files and vouches for them.
func RPM(files ...File) []byte {
	type tag struct {
		number, kind uint32
		value        []byte
	}
	const number, text, texts = 4, 6, 8
	header := func(tags ...tag) []byte {
		var index, store cursor.Builder
		index.Order = parse.BigEndian
		for _, t := range tags {
			for _, field := range []uint32{t.number, t.kind, uint32(len(store.Data)), 1} {
				index.U32(field)
			}
			store.Bytes(t.value)
		}
		intro := cursor.Builder{Order: parse.BigEndian, Data: []byte("\x8e\xad\xe8\x01\x00\x00\x00\x00")}
		intro.U32(uint32(len(tags)))
		intro.U32(uint32(len(store.Data)))
		return slices.Concat(intro.Data, index.Data, store.Data)
	}
	sum := func(data []byte) []byte { return fmt.Appendf(nil, "%x\x00", sha256.Sum256(data)) }
	payload := packtest.Gzip(CPIO(files...))
	main := header(tag{5092, texts, sum(payload)})
	size := cursor.Builder{Order: parse.BigEndian}
	size.U32(uint32(len(main) + len(payload)))

	b := cursor.Builder{Data: append([]byte("\xed\xab\xee\xdb\x03"), make([]byte, 91)...)}
	b.Bytes(header(tag{1000, number, size.Data}, tag{273, text, sum(main)}))
	b.Align(8)
	return slices.Concat(b.Data, main, payload)
}

// Apport writes a report of apport. Each name must be a key.
func Apport(files ...File) []byte {
	out := []byte("ProblemType: Crash\nProcStatus:\n Name: base64\n State: R\n")
	for _, f := range files {
		out = fmt.Appendf(out, "%s: base64\n", f.Name)
		for piece := range slices.Chunk(packtest.Gzip(f.Data), 100) { // so that lines end in padding
			out = fmt.Appendf(out, " %s\n", base64.StdEncoding.EncodeToString(piece))
		}
	}
	return append(out, "Signal: 11\n"...)
}

// Program writes an executable that embeds the files, which have no names there.
func Program(files ...File) []byte {
	data := []byte("\x7fELF\x02\x01\x01 by chance")
	for _, f := range files {
		data = append(append(data, f.Data...), "between"...)
	}
	return elf.Draft{
		Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_EXEC, Sections: []elf.DraftSection{{Name: ".rodata", Data: data}},
	}.Encode()
}
