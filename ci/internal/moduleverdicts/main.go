// Moduleverdicts changes the BTF of real modules, loads them into their kernel under qemu,
// and compares what that says with the kernel profile. "ci/trial modules" runs it.
//
//	moduleverdicts PROGRAMS DISTIL RELEASE FOLDER
//
// PROGRAMS is the folder of the guest's init, DISTIL is distil/distil.c compiled, and FOLDER
// holds the kernel's unpacked packages.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/dumpcheck/dumpcheck/ci/internal/inquiry"
	"github.com/dumpcheck/dumpcheck/verify"
)

// changesPerModule is how many changed copies are made of each module in each of its two forms.
const changesPerModule = 50

func main() {
	if len(os.Args) != 5 {
		log.Fatal("usage: moduleverdicts PROGRAMS DISTIL RELEASE FOLDER")
	}
	if err := compare(context.Background(), os.Args[1], os.Args[2], os.Args[3], os.Args[4]); err != nil {
		log.Fatal(err)
	}
}

func compare(ctx context.Context, programs, distil, release, folder string) error {
	images, err := filepath.Glob(filepath.Join(folder, "boot", "vmlinuz-*"))
	if err != nil || len(images) != 1 {
		return fmt.Errorf("%s has %d kernels, not one", folder, len(images))
	}
	kernel, err := verify.File(ctx, images[0], verify.Options{KeepModel: true})
	if err != nil {
		return err
	}
	opts := verify.Options{Kernel: release}
	if opts.Base, err = verify.LoadBase(ctx, images[0], opts.Limits); err != nil {
		return err
	}
	originals, err := readModules(ctx, folder, distil, kernel.Model.BTF)
	if err != nil {
		return err
	}
	var modules []module
	var inputs [][]byte
	for i, m := range originals {
		modules = append(modules, m)
		for n := range changesPerModule {
			modules = append(modules, m.changed(uint64(i*changesPerModule+n), kernel.Model.BTF))
		}
	}
	for _, m := range modules {
		inputs = append(inputs, m.encode())
	}
	answers, err := inquiry.Ask(ctx, images[0], programs, inputs)
	if err != nil {
		return err
	}
	counts, wrong := map[string]int{}, 0
	for i, answer := range answers {
		report, err := verify.Bytes(ctx, inputs[i], opts)
		if err != nil {
			return err
		}
		if counts[answer]++; !agrees(report, modules[i], answer) {
			wrong++
			fmt.Printf("%s: Linux says %s, but it is %s: %v\n", modules[i].name, answer, report.Status, report.Findings)
		}
	}
	fmt.Printf("Linux %s: %d modules, %d of them changed: %v; %d verdicts differ\n", release, len(modules), len(modules)-len(originals), counts, wrong)
	if wrong > 0 {
		return fmt.Errorf("the profile of Linux %s is wrong", release)
	}
	return nil
}

func agrees(report verify.Report, m module, answer string) bool {
	if answer == "ok" || answer == "absent" && len(m.types) == 0 { // which is not refused, but not read
		return report.Status == verify.Valid
	}
	return report.Status == verify.Invalid && (answer == "absent" || answer == report.Findings[len(report.Findings)-1].Errno)
}
