package btfcheck

import (
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/libbpf"
)

// A Loader is a library that hands the BTF of a compiler's object to Linux. Each makes
// repairs and demands of its own. The zero value stands for [Libbpf].
type Loader string

// The loaders.
const (
	Libbpf Loader = "libbpf" // and so bpftool, iproute2 and libbpf-rs
	Cilium Loader = "cilium" // github.com/cilium/ebpf, for Go
	Aya    Loader = "aya"    // for Rust
)

// throughLoader judges a compiler's output as a kernel does that gets it from a loader.
func (o *objectCheck) throughLoader(version kernel.Version) ([]rule.Finding, error) {
	file, err := o.file()
	if err != nil {
		return nil, err
	}
	return o.types.locate(libbpf.Load(o.types.data, file, version, o.opts.Limits)...), nil
}
