package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"time"
)

// A quota says when a target has been fuzzed enough. A zero field sets no bound.
type quota struct {
	time time.Duration
	runs uint64
}

// An effort is what an engine has done on a target.
type effort struct {
	runs      uint64
	time, cpu time.Duration // the second includes its start
}

// A clock gives an engine its quota, and keeps its log. The time starts once the engine
// says that it is under way, since replaying a grown corpus can take longer than a short run.
type clock struct {
	quota
	underWay *regexp.Regexp
	count    *regexp.Regexp // of the runs so far

	done    effort
	log     bytes.Buffer
	seen    int // bytes of it
	started time.Time
	stop    func()
}

func (c *clock) Write(p []byte) (int, error) {
	c.log.Write(p)
	lines := c.log.Bytes()[c.seen:]
	lines = lines[:bytes.LastIndexByte(lines, '\n')+1]
	c.seen += len(lines)
	if c.started.IsZero() && c.underWay.Match(lines) {
		if c.started = time.Now(); c.time > 0 {
			time.AfterFunc(c.time, c.stop)
		}
	}
	for _, match := range c.count.FindAllSubmatch(lines, -1) {
		c.done.runs, _ = strconv.ParseUint(string(match[1]), 10, 64) // it is digits
	}
	if c.runs > 0 && c.done.runs >= c.runs {
		c.stop()
	}
	return len(p), nil
}

// run runs a program in a folder, and interrupts it when its quota is met, which is no failure.
func (c *clock) run(dir string, env []string, program string, args ...string) (failure error) {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	c.stop = stop
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = dir, append(os.Environ(), env...), c, c
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(os.Interrupt) }, 15*time.Second
	if err := cmd.Run(); !errors.Is(err, context.Canceled) {
		failure = err
	}
	if !c.started.IsZero() {
		c.done.time, c.done.cpu = time.Since(c.started), cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime()
	}
	return failure
}

// conclude demands that an engine that failed, or ran nothing, has a crash to show for it.
func (c *clock) conclude(crashes [][]byte, failure error) (effort, [][]byte, error) {
	if failure == nil && c.done.runs == 0 {
		failure = errors.New("it ran nothing")
	}
	if log := c.log.Bytes(); len(crashes) == 0 && failure != nil {
		return c.done, nil, fmt.Errorf("the engine failed after %d runs (%w):\n%s", c.done.runs, failure, log[max(len(log)-4000, 0):])
	}
	return c.done, crashes, nil
}
