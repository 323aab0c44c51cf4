package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dumpcheck/dumpcheck/parse"
)

// A command is a process whose output is thrown away.
type command struct {
	args []string
	// feeder, if set, is a process that writes to this one through a pipe.
	feeder []string
	// mayRefuse allows the exit statuses 1 and 2, but no crash.
	mayRefuse bool
}

func (c command) run() {
	var complaints strings.Builder
	cmd := exec.Command(c.args[0], c.args[1:]...)
	cmd.Stderr = &complaints
	if c.feeder != nil {
		feeder := exec.Command(c.feeder[0], c.feeder[1:]...)
		cmd.Stdin = must(feeder.StdoutPipe())
		succeed(feeder.Start())
		defer func() { succeed(feeder.Wait()) }()
	}
	err := cmd.Run()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && c.mayRefuse && exit.ExitCode() <= 2 && !strings.Contains(complaints.String(), "goroutine ") {
		return
	}
	if err != nil {
		succeed(fmt.Errorf("%.200s: %w\n%.2000s", strings.Join(c.args, " "), err, &complaints))
	}
}

// peak returns the most memory that the process has resident. It asks GNU time, since
// a child of this process would be charged for its parent's.
func (c command) peak() parse.Size {
	report := must(os.CreateTemp("", "peak"))
	defer func() { succeed(errors.Join(report.Close(), os.Remove(report.Name()))) }()
	c.args = append([]string{"/usr/bin/time", "--quiet", "--format=%M", "--output", report.Name()}, c.args...)
	c.run()
	return parse.Size(must(strconv.Atoi(strings.TrimSpace(string(must(os.ReadFile(report.Name()))))))) * parse.KiB
}

// race runs two pieces of work in turn, at least three times and for some seconds after
// a round to warm up, and returns the median time of each.
func race(first, second func()) (a, b time.Duration) {
	const rounds, duration = 3, 3 * time.Second
	first()
	second()
	var as, bs []time.Duration
	for start := time.Now(); len(as) < rounds || time.Since(start) < duration; {
		as, bs = append(as, timed(first)), append(bs, timed(second))
	}
	return median(as), median(bs)
}

func timed(work func()) time.Duration {
	start := time.Now()
	work()
	return time.Since(start)
}

func median(times []time.Duration) time.Duration {
	slices.Sort(times)
	return times[len(times)/2]
}

func ratio[T time.Duration | parse.Size](a, b T) float64 { return float64(a) / float64(b) }

func span(d time.Duration) string {
	switch ms := d.Seconds() * 1000; {
	case ms >= 1000:
		return fmt.Sprintf("%.2f s", d.Seconds())
	case ms >= 20:
		return fmt.Sprintf("%.0f ms", ms)
	case ms >= 2:
		return fmt.Sprintf("%.1f ms", ms)
	default:
		return fmt.Sprintf("%.2f ms", ms)
	}
}

func mebibytes(size parse.Size) string { return fmt.Sprintf("%.0f MiB", ratio(size, parse.MiB)) }
