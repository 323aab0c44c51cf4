package container

import (
	"bytes"
	gabi "debug/elf"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// IsJobArchive reports whether head starts an ar archive with a sign of a Zircon job: a
// member that is a core, or is named as Fuchsia's zxdump names them.
func IsJobArchive(head []byte) bool {
	if !ar.Detect(head) {
		return false
	}
	archive := ar.NewReader(stream.Of(head), parse.Limits{})
	for m, err := archive.Next(); err == nil; m, err = archive.Next() {
		data := head[min(m.Data().Offset, int64(len(head))):min(m.Data().End(), int64(len(head)))]
		number, isDump := bytes.CutPrefix(bytes.TrimSuffix(m.Name, []byte(".a")), []byte("core."))
		header, _ := elf.ParseHeader(data) // it has the type even if it is cut
		if namesRecord(m.Name) || m.Kind == ar.NameTable && slices.ContainsFunc(bytes.Split(data, []byte("\n")), namesRecord) ||
			isDump && len(number) > 0 && len(bytes.Trim(number, "0123456789")) == 0 || header.Type == gabi.ET_CORE {
			return true
		}
	}
	return false
}

func namesRecord(name []byte) bool {
	return slices.ContainsFunc([]string{"ZirconJob", "ZirconDump", "ZirconSystem", "ZirconKernel"}, func(start string) bool {
		return bytes.HasPrefix(name, []byte(start))
	})
}

func isDeb(head []byte) bool { return bytes.HasPrefix(head, []byte(ar.Magic+"debian-binary")) }

func (w *walker) ar() error { return w.arMembers(func(string) bool { return true }) }

// deb hands over only the package's files: the other members describe it.
func (w *walker) deb() error {
	hasData := false
	err := w.arMembers(func(name string) bool {
		hasData = hasData || strings.HasPrefix(name, "data.tar")
		return strings.Contains(name, ".tar")
	})
	if err != nil || hasData {
		return err
	}
	size, err := w.s.Size()
	if err != nil {
		return err
	}
	return w.cut(size, "its data.tar has not come")
}

func (w *walker) arMembers(wanted func(name string) bool) error {
	archive := ar.NewReader(w.s, w.limits)
	defer archive.Close()
	for symbolTables := 0; ; {
		m, err := archive.Next()
		if err != nil {
			return w.arEnd(err)
		}
		name := string(m.Name)
		if err := w.entry(name); err != nil {
			return err
		}
		if m.Kind == ar.SymbolTable {
			symbolTables++
		}
		switch {
		case symbolTables > 1: // Windows's form, whose names are another way, and whose members are COFF
			return nil
		case m.Kind == ar.File && wanted(name):
			err = w.visitor.Member(Member{Name: name, Span: m.Data(), Data: stream.Open(archive.Open())})
		}
		if err != nil {
			return err
		}
	}
}

// arEnd puts a refusal of package ar, whose rules speak of job archives, in this one's terms.
func (w *walker) arEnd(err error) error {
	refusal, ok := errors.AsType[*parse.Error](err)
	switch {
	case err == io.EOF: //nolint:errorlint // a wrapped EOF is a failure
		return nil
	case !ok || refusal.Rule.Area() != "archive":
	case refusal.Rule == "archive.truncated":
		refusal.Rule, refusal.Hint = truncated.ID, truncated.Hint
		refusal.Message = "the " + w.noun + strings.TrimPrefix(refusal.Message, "archive")
	default:
		refusal.Rule, refusal.Hint = damaged.ID, damaged.Hint
		refusal.Message = "the " + w.noun + " is damaged: " + refusal.Message
	}
	return err
}
