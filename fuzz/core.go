package fuzz

import (
	"bytes"
	"context"
	gabi "debug/elf"
	"io"
	"reflect"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// FuzzCore takes an ELF core of any producer.
func FuzzCore(data []byte) int { return lotOf(data).core(data) }

func (l lot) core(data []byte) int {
	report := l.check(data, verify.Options{Format: verify.Core})
	if !l.draws(often) {
		return interest(core.Detect(data))
	}
	opts := core.Options{Images: true}
	var file *core.File
	var err error
	proportionate(data, func(context.Context) { file, err = core.ParseWith(bytes.NewReader(data), limits(), opts) })
	if l.draws(seldom) {
		piped, _ := core.ParseWith(packtest.Pipe(data), limits(), opts) // check has compared the refusals
		demand(reflect.DeepEqual(file, piped), "a file gives %v, but a pipe %v", file, piped)
	}
	if !parsed(data, err) {
		return 0
	}
	notes := map[int][]core.Note{}
	for _, n := range file.Notes {
		notes[n.Segment] = append(notes[n.Segment], n)
	}
	for i, p := range file.Segments {
		sameBytes(data[p.Header.Offset:p.Header.End()], file.AppendProg(nil, p))
		if p.Type == gabi.PT_NULL || p.Filesz == 0 {
			continue
		}
		demand(cursor.Fits(p.Offset, p.Filesz, uint64(len(data))), "segment %d passes the end, but is accepted", i)
		if p.Type == gabi.PT_NOTE {
			original, encoded := data[p.Offset:][:p.Filesz], core.EncodeNotes(file.Order, notes[i]...)
			// System dumps may end in zeros, and a note's padding may be there in part.
			demand(len(encoded) <= len(original) && len(original)-len(encoded) < 12, "%d bytes of notes encode as %d", len(original), len(encoded))
			sameBytes(original[:len(encoded)], encoded)
		}
	}
	if report.Valid() && !file.Producer().IsSystem() {
		disjointLoads(file)
	}
	return 1
}

// disjointLoads holds the verdict against the plainest test for overlap.
func disjointLoads(file *core.File) {
	const most = 200 // the test is quadratic
	segments := file.Segments[:min(len(file.Segments), most)]
	for i, a := range segments {
		for k, b := range segments {
			if i != k && a.Type == gabi.PT_LOAD && b.Type == gabi.PT_LOAD {
				demand(b.Memsz == 0 || b.Vaddr-a.Vaddr >= a.Memsz, "valid, but segment %d starts at an address of %d", k, i)
				demand(b.Filesz == 0 || b.Offset-a.Offset >= a.Filesz, "valid, but segment %d starts at a byte of %d", k, i)
			}
		}
	}
}

// FuzzAr takes an ar archive of anything.
func FuzzAr(data []byte) int { return lotOf(data).ar(data) }

func (l lot) ar(data []byte) int {
	var entries []ar.Entry
	var err error
	proportionate(data, func(context.Context) { entries, err = readEntries(data, bytes.NewReader(data)) })
	if l.draws(often) {
		piped, pipedErr := readEntries(data, packtest.Pipe(data))
		demand(reflect.DeepEqual(entries, piped) && reflect.DeepEqual(err, pipedErr), "a file gives %v, but a pipe %v", err, pipedErr)
	}
	if !parsed(data, err) {
		return 0
	}
	for _, e := range entries {
		if len(e.Name) == 0 || len(e.Name) > 1000 || bytes.ContainsAny([]byte(e.Name), "/ \n\x00#") {
			return 1 // not every style can write that
		}
	}
	for _, style := range some(l, seldom, ar.Zircon, ar.GNU, ar.BSD) {
		encoded := style.Encode(entries...)
		again, err := readEntries(encoded, bytes.NewReader(encoded))
		demand(err == nil && reflect.DeepEqual(entries, again), "style %d wrote %v, but read %v and %v", style, entries, again, err)
	}
	return interest(len(entries) > 0)
}

// readEntries returns the files of an archive, whose bytes are data.
func readEntries(data []byte, r io.Reader) (entries []ar.Entry, _ error) {
	reader := ar.NewReader(r, limits())
	defer reader.Close()
	for previous := (rule.Span{Length: int64(len(ar.Magic))}); ; {
		m, err := reader.Next()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
			demand(int64(len(data))-previous.End() <= 1, "the archive ends at %d of %d bytes", previous.End(), len(data))
			return entries, nil
		}
		if err != nil {
			return entries, err
		}
		demand(m.Header.Offset == previous.End()+previous.End()%2, "a header at %d follows a member that ends at %d", m.Header.Offset, previous.End())
		content, err := io.ReadAll(reader.Open())
		demand(err == nil, "reading a member: %v", err)
		if _, err := reader.End(); err != nil {
			return entries, err
		}
		previous = m.Data()
		sameBytes(data[previous.Offset:previous.End()], content)
		if m.Kind == ar.File {
			entries = append(entries, ar.Entry{Name: string(m.Name), Date: m.Date, Data: content})
		}
	}
}
