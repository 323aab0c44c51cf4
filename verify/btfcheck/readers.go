package btfcheck

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// noteReaders says what in valid BTF a common reader fails on. The versions are those of
// runs of cilium/ebpf 0.11 to 0.22 and of libbpf 0.3 to 1.8.
func (s *Summary) noteReaders(spec *btf.Spec, found []rule.Finding) {
	if s == nil || spec == nil || slices.ContainsFunc(found, isError) {
		return
	}
	if spec.Header.LayoutLen != 0 {
		s.note("BTF with a layout section, as here, is read by cilium/ebpf only from 0.22 on, and by Linux from 7.1")
	}
	if spec.Header.StrLen == 0 {
		s.note("BTF with an empty string section, as here, is read by cilium/ebpf only from 0.20 on")
	}
	if hasWideRecord(spec) {
		s.note("a type of more than 65,535 items, as here, is read by libbpf only from 1.8 on, by Linux from 7.2, and by no cilium/ebpf up to 0.22")
	}
}

// hasWideRecord passes over the runs of records that are too short to hold one.
func hasWideRecord(spec *btf.Spec) bool {
	const mostItems, leastItemSize, run = 1<<16 - 1, 8, 1024
	for first := spec.FirstID(); first < spec.EndID(); first += run {
		last := min(first+run, spec.EndID()) - 1
		if spec.Type(last).Span().End()-spec.Type(first).Span().Offset <= mostItems*leastItemSize {
			continue
		}
		for id := first; id <= last; id++ {
			if t := spec.Type(id); t.Vlen() > mostItems && t.Kind().Layout().PerItem != 0 {
				return true
			}
		}
	}
	return false
}
