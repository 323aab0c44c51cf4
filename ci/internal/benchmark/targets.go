package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	cilium "github.com/cilium/ebpf/btf"

	"github.com/dumpcheck/dumpcheck/verify"
)

// targetRow fits the objects of Debian's libbpf-tools to four kernels.
func (b bench) targetRow() row {
	return row{"100 objects against four raw targets, whole process", func() []string {
		objects, targets := b.toolObjects(100), b.rawTargets("5.10", "6.1", "6.12", "7.3")
		// Without these, which real kernels break, every object is valid.
		check := b.dumpcheck("--disable", "target.*", "--target", filepath.Dir(targets[0]), filepath.Dir(objects[0]))
		ours, theirs := race(check.run, func() { relocateWithCilium(objects, targets) })
		return []string{timeAndPeak(ours, check, 200), "cilium/ebpf's `CORERelocate`, in process: " + span(theirs), faster(ours, theirs, 3), "3 times; under 200 MiB"}
	}}
}

func (b bench) rawTargets(series ...string) (paths []string) {
	succeed(os.MkdirAll(b.path("targets"), 0o777))
	for _, s := range series {
		root := strings.TrimSpace(string(filter(nil, "internal/debian/kernel", s)))
		image := must(filepath.Glob(root + "/boot/vmlinuz-*"))[0]
		report := must(verify.File(context.Background(), image, verify.Options{KeepModel: true}))
		paths = append(paths, b.write("targets/"+s+".btf", report.Model.BTF.Bytes()))
	}
	return paths
}

// toolObjects writes the first objects that the programs of two releases of the package embed.
func (b bench) toolObjects(count int) (paths []string) {
	succeed(os.MkdirAll(b.path("objects"), 0o777))
	download := exec.Command(must(filepath.Abs("internal/debian/apt")), "get", "-qq", "download", "libbpf-tools/bookworm", "libbpf-tools/sid")
	download.Dir, download.Stderr = b.dir, os.Stderr
	succeed(download.Run())
	for _, deb := range must(filepath.Glob(b.path("libbpf-tools_*.deb"))) {
		filter(nil, "dpkg", "-x", deb, deb+".d")
		for _, program := range must(filepath.Glob(deb + ".d/usr/*bin/*")) {
			data := must(os.ReadFile(program))
			for _, m := range must(verify.Bytes(context.Background(), data, verify.Options{})).Members {
				if paths = append(paths, b.write(fmt.Sprintf("objects/%d.o", len(paths)), data[m.Offset:m.End()])); len(paths) == count {
					return paths
				}
			}
		}
	}
	succeed(fmt.Errorf("the packages have only %d objects", len(paths)))
	return nil
}

// relocateWithCilium reads each file once, and resolves each object's relocations together.
func relocateWithCilium(objects, targets []string) {
	var kernels []*cilium.Spec
	for _, path := range targets {
		kernels = append(kernels, must(cilium.LoadSpec(path)))
	}
	for _, path := range objects {
		local, ext, err := cilium.LoadSpecAndExtInfosFromReader(bytes.NewReader(must(os.ReadFile(path))))
		succeed(err)
		var relocations []*cilium.CORERelocation
		for _, section := range ext.CORERelos {
			for _, r := range section {
				relocations = append(relocations, r.Relo)
			}
		}
		for i := range kernels {
			_, _ = cilium.CORERelocate(relocations, kernels[i:i+1], binary.LittleEndian, local.TypeID) // a refusal is an answer too
		}
	}
}
