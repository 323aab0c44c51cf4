package btfcheck

import (
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/libbpf"
)

// throughLoader judges a compiler's output as a kernel does that gets it from a loader.
func (o *objectCheck) throughLoader(version kernel.Version) ([]rule.Finding, error) {
	file, err := o.file()
	if err != nil {
		return nil, err
	}
	return o.types.locate(libbpf.Load(o.types.data, file, version, o.opts.Limits)...), nil
}
