//go:build linux

package main

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/btf"
	"golang.org/x/sys/unix"
)

// small is the size up to which an object's socket filters are also loaded. The maps of larger ones can fill the guest.
const small = 16 << 10

// askCilium takes the steps of ebpf.NewCollection that hand BTF to the kernel, and leaves
// out those that depend on what else the kernel has.
func askCilium(path string) string {
	spec, err := ebpf.LoadCollectionSpec(path)
	if err != nil {
		return fmt.Sprint("refused ", err)
	}
	var errno unix.Errno
	if err := loadTypes(spec); errors.As(err, &errno) {
		return fmt.Sprintf("%d %v", errno, err)
	} else if err != nil {
		return fmt.Sprint("refused ", err)
	}
	if info, err := os.Stat(path); err != nil || info.Size() > small {
		return "ok"
	}
	maps.DeleteFunc(spec.Programs, func(_ string, p *ebpf.ProgramSpec) bool { return p.Type != ebpf.SocketFilter })
	loaded, err := ebpf.NewCollectionWithOptions(spec, ebpf.CollectionOptions{Programs: ebpf.ProgramOptions{KernelTypes: spec.Types}})
	switch {
	case err == nil:
		loaded.Close()
	case errors.Is(err, asm.ErrUnsatisfiedProgramReference), regexp.MustCompile(`func.info|line_info`).MatchString(fmt.Sprintf("%+v", err)):
		return fmt.Sprint("refused ", err)
	case strings.Contains(fmt.Sprintf("%+v", err), "unrecognized bpf_ld_imm64"):
		return fmt.Sprint("callback ", err)
	}
	return "ok"
}

func loadTypes(spec *ebpf.CollectionSpec) error {
	var all []error
	for _, name := range slices.Sorted(maps.Keys(spec.Maps)) {
		for m := spec.Maps[name]; m != nil; m = m.InnerMap {
			if m.Key != nil || m.Value != nil {
				all = append(all, loadMapTypes(m.Key, m.Value))
			}
		}
	}
	var kconfig *btf.Datasec
	if spec.Types != nil && spec.Types.TypeByName(".kconfig", &kconfig) == nil {
		all = append(all, loadMapTypes(&btf.Int{Size: 4}, kconfig))
	}
	for _, name := range slices.Sorted(maps.Keys(spec.Programs)) {
		all = append(all, loadProgramTypes(spec, spec.Programs[name].Instructions))
	}
	return errors.Join(all...)
}

func loadMapTypes(key, value btf.Type) error {
	handle, _, _, err := btf.MarshalMapKV(key, value)
	return errors.Join(err, handle.Close())
}

func loadProgramTypes(spec *ebpf.CollectionSpec, code asm.Instructions) error {
	var types btf.Builder
	for i := range code {
		if r := btf.CORERelocationMetadata(&code[i]); r != nil {
			// Only the types that it adds matter, not whether it finds a match.
			_, _ = btf.CORERelocate([]*btf.CORERelocation{r}, []*btf.Spec{spec.Types}, spec.ByteOrder, types.Add)
		}
	}
	if _, _, err := btf.MarshalExtInfos(code, &types); err != nil || types.Empty() {
		return err
	}
	handle, err := btf.NewHandle(&types)
	return errors.Join(err, handle.Close())
}
