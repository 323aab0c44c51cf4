package intake

import (
	"path"
	"sync/atomic"

	"github.com/dumpcheck/dumpcheck/verify/internal/bases"
)

// A holder is what members know of their container. They are kept to the end of the file,
// so it must not lead to the container's [Input], with its bytes, tables and decoders.
type holder struct {
	family  *family
	outer   *holder // nil for the file itself
	wanted  bool    // by a search, with all that is in it
	kernels kernels
	anyDump atomic.Bool
}

func (in *Input) newHolder() *holder {
	if in.member == nil {
		return &holder{family: in.family}
	}
	return &holder{family: in.family, outer: in.member.parent, wanted: in.member.wanted}
}

// holdsDump marks a container, and those around it.
func (h *holder) holdsDump() {
	for h != nil && !h.anyDump.Swap(true) {
		h = h.outer
	}
}

// kernels are those of one container, by their names.
type kernels map[string]*Member

func (k *kernels) add(m *Member) {
	if *k == nil {
		*k = kernels{}
	}
	if (*k)[m.name] == nil {
		(*k)[m.name] = m
	}
}

// firstChoice returns a module's kernel, if one has come that no later one can displace.
func (k kernels) firstChoice(module string) *Member {
	if len(k) == 0 {
		return nil
	}
	installed := bases.Installed(module)
	if installed == nil {
		return k[path.Join(path.Dir(module), "vmlinux")]
	}
	for _, name := range installed {
		if k[name] != nil {
			return k[name]
		}
	}
	return nil
}

// anyChoice also takes the nearest vmlinux above the module, as in a build tree.
func (k kernels) anyChoice(module string) *Member {
	kernel := k.firstChoice(module)
	for folder := module; kernel == nil && len(k) > 0 && folder != "/"; {
		folder = path.Dir(folder)
		kernel = k[path.Join(folder, "vmlinux")]
	}
	return kernel
}
