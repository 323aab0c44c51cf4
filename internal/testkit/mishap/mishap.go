// Package mishap lets each read and each payment of a job fail in turn. The job must stop
// there and say why: it may neither pass its input nor blame it.
package mishap

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// ErrRead is the error of a read that fails.
var ErrRead = errors.New("the disk has failed")

// File returns data as a file. The function hears the size of each read, and can make it fail.
func File(data []byte, watch func(n int) error) *stream.Stream {
	s, _ := stream.OpenFile(bytes.NewReader(data), parse.Limits{}, watch)
	return s
}

// A Trial is one run of a job.
type Trial struct {
	*Meter
	Stream *stream.Stream

	reads, late int
	failed      bool
}

// A Job works on a trial's stream, under its limits.
type Job func(*Trial) ([]rule.Finding, error)

// Step is for the job to call before work that must not come after the mishap.
func (tr *Trial) Step() {
	if tr.failed || tr.Spent > tr.most {
		tr.late++
	}
}

// onFile lets one read fail, counted from 1. Those after it would succeed, and so hide an
// error that was dropped.
func onFile(data []byte, meter *Meter, failing int) *Trial {
	tr := &Trial{Meter: meter}
	tr.Stream = File(data, func(int) error {
		tr.Step()
		if tr.reads++; tr.reads != failing {
			return nil
		}
		tr.failed = true
		return ErrRead
	})
	return tr
}

// A breakage is the end of a pipe that fails.
type breakage struct{ *Trial }

func (b breakage) Read([]byte) (int, error) {
	b.failed = true
	return 0, ErrRead
}

// All yields a subtest for each read of data as a file, for some places where it breaks off
// as a pipe, and for each payment.
func All(data []byte, job Job) iter.Seq2[string, func(*testing.T)] {
	const pipes = 12
	return func(yield func(string, func(*testing.T)) bool) {
		plain, more := onFile(data, NewMeter(), 0), true
		add := func(name string, start func() *Trial) {
			more = more && yield(name, func(t *testing.T) {
				t.Helper()
				start().run(t, job)
			})
		}
		_, _ = job(plain) // only to count
		for i := range plain.reads {
			add(fmt.Sprint("read ", i+1), func() *Trial { return onFile(data, NewMeter(), i+1) })
		}
		for i, total := range plain.totals() {
			add(fmt.Sprint("payment ", i+1), func() *Trial { return onFile(data, NewMeterOf(total-1), 0) })
		}
		for i := range pipes + 1 {
			size := len(data) * i / pipes
			add(fmt.Sprint("pipe of ", size), func() *Trial {
				tr := &Trial{Meter: NewMeter()}
				tr.Stream = stream.Open(io.MultiReader(bytes.NewReader(data[:size]), breakage{tr}))
				return tr
			})
		}
	}
}

func (tr *Trial) run(t *testing.T, job Job) {
	t.Helper()
	found, err := job(tr)
	piped := !tr.Stream.Seekable()
	tr.Stream.Close()
	require.Zero(t, tr.Held(), "memory is still held")
	switch {
	case tr.failed:
		require.ErrorIs(t, err, ErrRead)
		require.Empty(t, found)
	case piped: // the job has no need of the rest
		require.NoError(t, err)
	default:
		found = append(found, findings.OfRefusal(err)...)
		require.Len(t, found, 1)
		require.EqualValues(t, "limit.work", found[0].Rule, found[0].Message)
	}
	if !piped { // what a pipe gave before it broke may still be worked on
		require.Zero(t, tr.late, "the job went on")
	}
}
