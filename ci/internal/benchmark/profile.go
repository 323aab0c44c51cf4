package main

import (
	"bytes"
	"context"
	"io"
	"os"
	"runtime/pprof"

	"github.com/google/pprof/profile"

	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

// writeProfile records where typical work spends its time, for the compiler's
// profile-guided optimisation. That is worth most in the xz decoder.
func (b bench) writeProfile(path string) {
	ctx, shot := context.Background(), stackshot()
	model := must(verify.Bytes(ctx, shot, verify.Options{KeepModel: true})).Model
	works := []func(){
		func() {
			succeed(verify.Batch{}.Check(ctx, []string{b.kernel}, func(verify.Report) error { return nil }))
		},
		checking(b.vmlinux().Bytes()),
		checking(shot),
		checking(must(os.ReadFile(b.linuxCore(65_000)))),
		func() { succeed(show.JSON(io.Discard, model, show.Options{})) },
	}
	var recorded, trimmed bytes.Buffer
	succeed(pprof.StartCPUProfile(&recorded))
	for _, work := range works {
		for range 3 {
			inProcess(work)
		}
	}
	pprof.StopCPUProfile()

	// The compiler needs only the names of functions and their lines.
	p := must(profile.Parse(&recorded))
	p.Mapping, p.TimeNanos = nil, 0
	for _, location := range p.Location {
		location.Mapping, location.Address = nil, 0
	}
	for _, function := range p.Function {
		function.Filename = ""
	}
	succeed(p.Compact().Write(&trimmed))
	succeed(os.WriteFile(path, trimmed.Bytes(), 0o666))
}
