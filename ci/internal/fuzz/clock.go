package main

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"regexp"
	"time"
)

// A clock gives an engine its time, and keeps its log. The time starts once the engine
// says that it is under way, since replaying a grown corpus can take longer than a short run.
type clock struct {
	underWay *regexp.Regexp
	allowed  time.Duration

	log   bytes.Buffer
	timer *time.Timer
	stop  func()
}

func (c *clock) Write(p []byte) (int, error) {
	c.log.Write(p)
	if c.timer == nil && c.underWay.Match(c.log.Bytes()) {
		c.timer = time.AfterFunc(c.allowed, c.stop)
	}
	return len(p), nil
}

// run runs a program in a folder, and interrupts it when its time is up, which is no failure.
func (c *clock) run(dir string, env []string, program string, args ...string) (log []byte, failure error) {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	c.stop = stop
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = dir, append(os.Environ(), env...), c, c
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(os.Interrupt) }, 15*time.Second
	if err := cmd.Run(); !errors.Is(err, context.Canceled) {
		failure = err
	}
	return c.log.Bytes(), failure
}
