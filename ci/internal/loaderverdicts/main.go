// Loaderverdicts records what libbpf, cilium/ebpf and aya do with the BTF of objects on real
// kernels. "ci/trial loaders" runs it, and has the tests of verify/btfcheck replay the result.
//
//	loaderverdicts PROGRAMS OBJECTS OUT RELEASE=IMAGE...
//
// It takes each BPF object with BTF that is in, or is embedded in, a file below OBJECTS. It
// writes them to OUT/objects.tar.gz, and to OUT/verdicts.tsv a row of verdicts for each:
//
//	ok        the kernel took all the BTF that the loader gave it
//	EINVAL    or another errno: the kernel did not
//	refused   the loader gave up of its own accord, or a program's function info is incomplete
//	callback  the kernel took the BTF, but refused a program for its callback, whose function info it never read
//	unasked   the loader gave up because this kernel lacks something, before it came to the BTF
//
// What the loaders said beside is printed.
package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/dumpcheck/dumpcheck/ci/internal/inquiry"
)

func main() {
	if len(os.Args) < 5 {
		log.Fatal("usage: loaderverdicts PROGRAMS OBJECTS OUT RELEASE=IMAGE...")
	}
	if err := record(os.Args[1], os.Args[2], os.Args[3], os.Args[4:]); err != nil {
		log.Fatal(err)
	}
}

func record(programs, folder, out string, kernels []string) error {
	names, objects, err := collect(os.DirFS(folder))
	if err != nil {
		return err
	}
	rows := append([]string{"object"}, names...)
	for _, kernel := range kernels {
		release, image, _ := strings.Cut(kernel, "=")
		answers, err := inquiry.Ask(context.Background(), image, programs, objects)
		if err != nil {
			return err
		}
		for column, loader := range []string{"libbpf", "cilium", "aya"} {
			rows[0] += "\t" + release + "/" + loader
			for i, answer := range answers {
				verdict, said, _ := strings.Cut(strings.Split(answer, "\t")[column], " ")
				rows[1+i] += "\t" + verdict
				fmt.Println(names[i], release, loader, verdict, said)
			}
		}
	}
	archive, err := pack(names, objects)
	return errors.Join(err,
		os.WriteFile(filepath.Join(out, "objects.tar.gz"), archive, 0o600),
		os.WriteFile(filepath.Join(out, "verdicts.tsv"), []byte(strings.Join(rows, "\n")+"\n"), 0o600))
}

func pack(names []string, objects [][]byte) ([]byte, error) {
	var out bytes.Buffer
	packed := gzip.NewWriter(&out)
	archive := tar.NewWriter(packed)
	for i, data := range objects {
		if err := archive.WriteHeader(&tar.Header{Name: names[i], Mode: 0o644, Size: int64(len(data))}); err != nil {
			return nil, err
		}
		if _, err := archive.Write(data); err != nil {
			return nil, err
		}
	}
	err := errors.Join(archive.Close(), packed.Close())
	return out.Bytes(), err
}
