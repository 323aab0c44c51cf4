package fuzz

import (
	"bytes"
	"context"
	"io"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/verify"
)

// FuzzContainer takes an archive, a package, a crash report or a program. A member that is
// listed must be found again by its layers, and lie where the list says.
func FuzzContainer(data []byte) int { return lotOf(data).container(data) }

func (l lot) container(data []byte) int {
	report := l.check(data, verify.Options{})
	if len(report.Members) == 0 || !l.draws(often) {
		return interest(report.Container != "")
	}
	m := report.Members[0]
	var first []byte
	var err error
	proportionate(data, func(ctx context.Context) {
		err = verify.Open(ctx, bytes.NewReader(data), m.Within, verify.Options{Limits: limits()}, func(r io.Reader) (err error) {
			first, err = io.ReadAll(io.LimitReader(r, 16))
			return err
		})
	})
	// Of two members that have one name, the first is opened, and a packed one is not at its place.
	if isSole := bytes.Count(data, []byte(m.Name)) == 1; err == nil && isSole && !m.Unpacked && report.Container == "ar" {
		demand(bytes.HasPrefix(data[min(m.Offset, int64(len(data))):], first), "member %v starts with %x", m, first)
	}
	demand(err == nil || !report.Valid(), "member %v of a valid file cannot be opened: %v", m, err)
	demand(m.Status != verify.Invalid || !report.Valid(), "member %v is invalid, but its file is not", m)
	return 1
}

// containers seeds a target with a kernel, its module and a core, in each container and nested.
func containers() (seeds [][]byte) {
	files := []archivetest.File{{Name: "CoreDump", Data: files(corpus.Core)()[0]}, {Name: "Notes", Data: []byte("text\n")}}
	kernel := files
	for _, c := range corpus.Cases(corpus.BTF) {
		if c.Name == "split" {
			kernel = []archivetest.File{{Name: "lib/modules/1/m.ko", Data: c.Data}, {Name: "boot/vmlinuz-1", Data: c.Base}, {Name: "core"}}
		}
	}
	packers := []archivetest.Packer{
		archivetest.Tar, archivetest.Zip, archivetest.StoredZip, archivetest.CPIO, archivetest.Ar, archivetest.Deb, archivetest.RPM,
	}
	for i, pack := range packers {
		inner := archivetest.File{Name: "inner", Data: packers[(i+1)%len(packers)](kernel[0])}
		seeds = append(seeds, pack(files[1]), pack(kernel[0]), pack(kernel[1]), pack(files...), pack(kernel...), pack(inner, kernel[1]))
	}
	for _, object := range everyNth(64, elfObjects()) {
		seeds = append(seeds, archivetest.Program(archivetest.File{Data: object}))
	}
	initramfs := slices.Concat(archivetest.CPIO(kernel[0]), make([]byte, 12), packtest.Gzip(archivetest.CPIO(files...)), archivetest.CPIO(kernel[1]))
	return append(seeds, archivetest.Apport(files...), initramfs)
}
