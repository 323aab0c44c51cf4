package fuzz

import (
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/verify"
)

// FuzzLibInfo takes a bare .uk_libinfo section.
func FuzzLibInfo(data []byte) int {
	check(data, verify.Options{Format: verify.LibInfo})
	section, err := libinfo.Parse(data, libinfo.Target{}, limits())
	if !parsed(data, err) {
		return 0
	}
	sameBytes(data, section.Encode())
	return interest(len(section.Headers) > 0)
}
