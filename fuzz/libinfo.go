package fuzz

import (
	"context"

	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/verify"
)

// FuzzLibInfo takes a bare .uk_libinfo section.
func FuzzLibInfo(data []byte) int { return lotOf(data).libInfo(data) }

func (l lot) libInfo(data []byte) int {
	l.check(data, verify.Options{Format: verify.LibInfo})
	var section *libinfo.Section
	var err error
	proportionate(data, func(context.Context) { section, err = libinfo.Parse(data, libinfo.Target{}, limits()) })
	if !parsed(data, err) {
		return 0
	}
	sameBytes(data, section.Encode())
	return interest(len(section.Headers) > 0)
}
