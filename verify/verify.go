// Package verify tells whether a kernel's dump or metadata is well-formed, and if
// not, why. It recognises the format by content, sees through compression, base64,
// ELF and boot images, runs the format's rules, and returns a [Report].
//
// Everything here is safe for concurrent use. A program that needs only one format
// can import that format's package below this one, and link less.
package verify

import (
	"context"
	"io"

	"github.com/dumpcheck/dumpcheck/verify/internal/intake"
)

// File checks the file at path.
//
// An invalid file is no error: ask [Report.Valid]. The error is set if the options
// are wrong, if ctx ends, or if the file could not be checked because it is
// unreadable, needs a base or passes a limit. In that last case the report's
// findings say so too, and the error wraps [ErrUnchecked].
func File(ctx context.Context, path string, opts Options) (Report, error) {
	return single(ctx, path, opts, func(c *check) intake.Result { return c.input.File() })
}

// Bytes checks data, which it never changes. The results are those of [File].
func Bytes(ctx context.Context, data []byte, opts Options) (Report, error) {
	return single(ctx, "", opts, func(c *check) intake.Result { return c.input.Bytes(data) })
}

// Reader checks what is left of r. The results are those of [File]. It uses random
// access if r offers that, and one forward pass otherwise.
//
// If ctx ends while a call of r.Read is blocked, Reader returns without waiting for it.
func Reader(ctx context.Context, r io.Reader, opts Options) (Report, error) {
	return single(ctx, "", opts, func(c *check) intake.Result { return c.input.Reader(r) })
}
