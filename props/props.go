// Package props generates valid files of every format for property tests with
// pgregory.net/rapid. Each generator draws a model, which its own package encodes,
// so any parser can be tested against it.
//
// This package's tests hold dumpcheck to its properties: encoding and parsing are
// inverses; what is generated is valid; a planted defect raises its rule at its
// offset; byte order, packing and file or pipe change no verdict; and a cut file is
// invalid wherever the format lets that be known.
package props

import (
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/parse"
)

func byteOrder() *rapid.Generator[parse.Order] {
	return rapid.SampledFrom([]parse.Order{parse.LittleEndian, parse.BigEndian})
}

// someBytes generates up to most bytes.
func someBytes(most int) *rapid.Generator[[]byte] { return rapid.SliceOfN(rapid.Byte(), 0, most) }

// cString generates up to most bytes that are not NUL, and not always UTF-8.
func cString(most int) *rapid.Generator[string] {
	return rapid.Map(rapid.SliceOfN(rapid.ByteMin(1), 0, most), func(b []byte) string { return string(b) })
}
