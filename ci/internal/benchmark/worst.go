package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// What no input may cost under the default limits.
const (
	mostTime   = 5 * time.Second
	mostMemory = 512 * parse.MiB
	mostGrowth = 12.5 // of the time, for ten times the size
)

// worst measures each hostile input at its full size and at a tenth of that, then the
// small ones, and then the mixes of the two.
func (b bench) worst() (rows []row) {
	for _, h := range slices.Concat(hostileMetadata(), bombs()) {
		rows = append(rows, row{h.name, func() []string {
			full, tenth := b.write("full", h.build(million)), b.write("tenth", h.build(million/10))
			large, small := race(b.refusing(full).run, b.refusing(tenth).run)
			return append(b.costs(full, 0), judged(ratio(large, small) <= mostGrowth, "%.1f times", ratio(large, small)))
		}})
	}
	for _, s := range smalls() {
		rows = append(rows, row{"100 KB: " + s.name, func() []string {
			data := s.build()
			return append(b.costs(b.write("small", data), smallBudget(data)), "")
		}})
	}
	for _, h := range hostileMetadata() {
		rows = append(rows, row{"100 KB, mixed: " + h.name, func() []string { return append(b.mixed(h), "") }})
	}
	return rows
}

// smallBudget returns the --max-work that gives data the budget of a small input. So a row
// shows what the input would cost if someone found a way to pack it that small.
func smallBudget(data []byte) int {
	return parse.Limits{}.WithDefaults().Work * smallSize / max(len(data), smallSize)
}

// mixed packs an input inside a full window, at about the largest size that the limits let through.
func (b bench) mixed(h hostile) []string {
	var largest []byte
	for n, step := 2*million, million; step >= million/32 || largest == nil && step > 0; step /= 2 {
		data := inFullWindow(27, h.build(n))
		report := checked(b.write("mixed", data), smallBudget(data))
		if slices.ContainsFunc(report.Findings, func(f rule.Finding) bool { return f.Rule == "limit.work" || f.Rule == "limit.metadata" }) {
			n -= step
		} else {
			largest, n = data, n+step
		}
	}
	return b.costs(b.write("mixed", largest), smallBudget(largest), "--member=dump")
}

func checked(path string, work int) verify.Report {
	report, _ := verify.File(context.Background(), path, verify.Options{Limits: parse.Limits{Work: work}}) // the report has the error
	return report
}

func (b bench) refusing(args ...string) command {
	c := b.dumpcheck(args...)
	c.mayRefuse = true
	return c
}

// costs returns the verdict on a file, and what check and show take, under a --max-work or else the default.
func (b bench) costs(path string, work int, showFlags ...string) []string {
	on := func(args ...string) command {
		if work > 0 {
			args = append(args, fmt.Sprint("--max-work=", work))
		}
		return b.refusing(append(args, path)...)
	}
	report := checked(path, work)
	verdict := string(report.Status)
	if report.Status == verify.Unchecked {
		verdict = fmt.Sprintf("`%s`", report.Findings[len(report.Findings)-1].Rule)
	}
	show := func(output string) command { return on(append([]string{"show", "--output", output}, showFlags...)...) }
	return []string{verdict, dearest(on(), on("--profile", "kernel")), dearest(show("text"), show("json"))}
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
