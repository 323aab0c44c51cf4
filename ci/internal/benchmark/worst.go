package main

import (
	"context"
	"fmt"
	"time"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify"
)

// What no input may cost under the default limits.
const (
	mostTime   = 5 * time.Second
	mostMemory = 512 * parse.MiB
	mostGrowth = 12.5 // of the time, for ten times the size
)

// worst measures each hostile input at its full size, and at a tenth of that.
func (b bench) worst() (rows []row) {
	for _, h := range hostiles() {
		rows = append(rows, row{h.name, func() []string {
			full, tenth := b.write("full", h.build(million)), b.write("tenth", h.build(million/10))
			on := func(args ...string) command {
				c := b.dumpcheck(args...)
				c.mayRefuse = true
				return c
			}
			report, _ := verify.File(context.Background(), full, verify.Options{}) // the report has the error
			verdict := string(report.Status)
			if report.Status == verify.Unchecked {
				verdict = fmt.Sprintf("`%s`", report.Findings[len(report.Findings)-1].Rule)
			}
			checks := []command{on(full)}
			if report.Format == verify.BTF {
				checks = append(checks, on("--profile", "kernel", full))
			}
			large, small := race(on(full).run, on(tenth).run)
			return []string{
				verdict, dearest(checks...), dearest(on("show", full), on("show", "--output", "json", full)),
				judged(ratio(large, small) <= mostGrowth, "%.1f times", ratio(large, small)),
			}
		}})
	}
	return rows
}

// dearest returns the most time and the most memory that any of the commands takes.
func dearest(commands ...command) string {
	var longest time.Duration
	var largest parse.Size
	for _, c := range commands {
		longest = max(longest, timed(func() { largest = max(largest, c.peak()) }))
	}
	return judged(longest <= mostTime && largest <= mostMemory, "%s, %s", span(longest), mebibytes(largest))
}
