package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dumpcheck/dumpcheck/ci/internal/peers"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/verify"
)

func (b bench) peers() []row {
	vmlinux := sync.OnceValue(func() string {
		spec := b.vmlinux()
		fmt.Fprintf(os.Stderr, "%s: %s of BTF, %s\n", b.vmlinuz(), text.Bytes(len(spec.Bytes())), text.Count(spec.EndID()-1, "type"))
		return b.write("vmlinux.btf", spec.Bytes())
	})
	bpftool := func() command { return command{args: []string{"bpftool", "btf", "dump", "file", vmlinux()}} }
	memory := sync.OnceValue(b.memory)
	large := sync.OnceValue(func() string { return b.core("large.core", 256, 4*parse.GiB, memory()) })

	return []row{
		{"Check a vmlinux BTF, whole process", func() []string {
			check := b.dumpcheck(vmlinux())
			ours, theirs := race(check.run, bpftool().run)
			return []string{timeAndPeak(ours, check, 30), "`bpftool btf dump`: " + span(theirs), faster(ours, theirs, 6), "6 times; under 30 MiB"}
		}},
		{"The same in process", func() []string { return besideCilium(must(os.ReadFile(vmlinux()))) }},
		{"The same in process, again", func() []string { return b.besideLibbpf(vmlinux()) }},
		{"That file with `--kernel 6.12`, whole process", func() []string { return b.besidePlain(vmlinux(), "6.12", 2) }},
		{"That file with `--kernel all`, whole process", func() []string { return b.besidePlain(vmlinux(), "all", 6) }},
		{"`--kernel 6.12` in process", func() []string { return besidePlainInProcess(must(os.ReadFile(vmlinux())), "6.12", 2) }},
		{"`--kernel all` in process", func() []string { return besidePlainInProcess(must(os.ReadFile(vmlinux())), "all", 6) }},
		{"`show` of that file", func() []string {
			ours, theirs := race(b.dumpcheck("show", vmlinux()).run, bpftool().run)
			return []string{span(ours), "`bpftool btf dump`: " + span(theirs), faster(ours, theirs, 1), "faster"}
		}},
		{"All modules of that kernel, with `--base` its `vmlinuz`", func() []string {
			modules := b.modules()
			check, unpack := b.dumpcheck(append([]string{"--base", b.vmlinuz()}, modules...)...), command{args: append([]string{"xz", "-T1", "-dc"}, modules...)}
			ours, theirs := race(check.run, unpack.run)
			return []string{span(ours), fmt.Sprintf("`xz -dc` of the %s on one core: %s", text.Count(len(modules), "file"), span(theirs)), faster(ours, theirs, 1), "no slower"}
		}},
		{"A 4 GiB core file", func() []string {
			ours, small := race(b.dumpcheck(large()).run, b.dumpcheck(b.core("small.core", 256, parse.MiB, memory())).run)
			return []string{span(ours), "a 1 MiB core, also of 256 segments: " + span(small), judged(ratio(ours, small) <= 1.5, "%.2f times as long", ratio(ours, small)), "at most 1.5"}
		}},
		{"A core of 65,000 segments", func() []string {
			path := b.linuxCore(65_000)
			ours, theirs := race(b.dumpcheck(path).run, command{args: []string{"readelf", "-lnW", path}}.run)
			return []string{span(ours), "`readelf -lnW`: " + span(theirs), faster(ours, theirs, 5), "5 times"}
		}},
		{"A 4 GiB core through a pipe", func() []string {
			check, drain := b.dumpcheck("-"), command{args: []string{"cat"}, feeder: []string{"cat", large()}}
			check.feeder = drain.feeder
			ours, theirs := race(check.run, drain.run)
			return []string{timeAndPeak(ours, check, 32), "`cat >/dev/null`: " + span(theirs), share(ours, theirs, 80), "80%; under 32 MiB"}
		}},
		{"A 4 GiB job archive through a pipe", func() []string {
			check := b.dumpcheck("-")
			check.feeder = []string{b.path("benchmark"), "-archive"}
			ours, writer := check.peak(), command{args: check.feeder}.peak()
			return []string{mebibytes(ours), "its writer: " + mebibytes(writer), judged(max(ours, writer) < 64*parse.MiB, "%s", mebibytes(max(ours, writer))), "under 64 MiB each"}
		}},
		{"A zstd core of 1 GiB, of real code and data", func() []string {
			path := b.core("packed.core", 256, parse.GiB, memory())
			command{args: []string{"zstd", "-q", "--rm", path}}.run()
			check := b.dumpcheck(path + ".zst")
			ours, theirs := race(check.run, command{args: []string{"zstd", "-qt", path + ".zst"}}.run)
			return []string{timeAndPeak(ours, check, 64), "`zstd -t`: " + span(theirs), share(ours, theirs, 60), "60%; under 64 MiB"}
		}},
		{"`stackshot-sample-aot`, in process", func() []string {
			data := stackshot()
			into := make([]byte, len(data))
			ours, theirs := race(checking(data), func() { copy(into, data) })
			speed := float64(len(data)) / float64(ours.Nanoseconds())
			return []string{span(ours), fmt.Sprintf("copying its %s: %s", text.Bytes(len(data)), span(theirs)), judged(speed >= 1, "%.1f GB/s", speed), "1 GB/s"}
		}},
		{"`show --output json` of that file, whole process", func() []string {
			path := b.write("stackshot", stackshot())
			ours, check := race(b.dumpcheck("show", "--output", "json", path).run, b.dumpcheck(path).run)
			return []string{span(ours), "checking it: " + span(check), judged(ours <= 35*time.Millisecond, "%s", span(ours)), "35 ms"}
		}},
		{"10,000 small files in a folder", func() []string {
			path := b.folder(10_000, must(os.ReadFile("../golden/files/counter.bpf.o")))
			ours, single := race(b.dumpcheck("--jobs", "2", path).run, b.dumpcheck("--jobs", "1", path).run)
			return []string{span(ours), "`--jobs 1`: " + span(single), faster(ours, single, 1.7), "1.7 times"}
		}},
		{"Start-up, on a 100-byte file", func() []string {
			ours, empty := race(b.dumpcheck(b.write("small.btf", smallBTF())).run, command{args: []string{b.path("empty")}}.run)
			return []string{span(ours), "an empty Go program: " + span(empty), judged(ours-empty <= 2*time.Millisecond, "%s more", span(ours-empty)), "at most 2 ms"}
		}},
	}
}

func faster(ours, theirs time.Duration, target float64) string {
	return judged(ratio(theirs, ours) >= target, "%.2f times as fast", ratio(theirs, ours))
}

func share(ours, theirs time.Duration, percent float64) string {
	return judged(100*ratio(theirs, ours) >= percent, "%.0f%% of its speed", 100*ratio(theirs, ours))
}

func timeAndPeak(took time.Duration, c command, mostMiB parse.Size) string {
	peak := c.peak()
	return judged(peak < mostMiB*parse.MiB, "%s, %s", span(took), mebibytes(peak))
}

// checking returns the check of a valid file.
func checking(data []byte) func() {
	return func() {
		if report := must(verify.Bytes(context.Background(), data, verify.Options{})); !report.Valid() {
			succeed(fmt.Errorf("not valid: %v", report.Findings))
		}
	}
}

// inProcess returns the mean time of some work, its share of collecting garbage included.
func inProcess(work func()) time.Duration {
	runtime.GC()
	runs, start := 0, time.Now()
	for ; time.Since(start) < time.Second/2; runs++ {
		work()
	}
	return time.Since(start) / time.Duration(runs)
}

func besideCilium(data []byte) []string {
	var oursAll, theirsAll []time.Duration
	for range 7 {
		oursAll, theirsAll = append(oursAll, inProcess(checking(data))), append(theirsAll, inProcess(func() { must(peers.ReadWithCilium(data)) }))
	}
	ours, theirs, allocations := median(oursAll), median(theirsAll), testing.AllocsPerRun(10, checking(data))
	return []string{
		judged(allocations < 200, "%s, %.0f allocations", span(ours), allocations), "cilium/ebpf, decoding all types: " + span(theirs),
		faster(ours, theirs, 20), "20 times; under 200 allocations",
	}
}

func (b bench) besidePlain(path, kernels string, target float64) []string {
	check := b.dumpcheck("--kernel", kernels, path)
	check.mayRefuse = kernels == "all" // no old kernel takes a new one's BTF
	ours, plain := race(check.run, b.dumpcheck(path).run)
	return asLong(ours, plain, target)
}

func besidePlainInProcess(data []byte, kernels string, target float64) []string {
	check := func() { must(verify.Bytes(context.Background(), data, verify.Options{Kernel: kernels})) }
	var ours, plain []time.Duration
	for range 7 {
		ours, plain = append(ours, inProcess(check)), append(plain, inProcess(checking(data)))
	}
	return asLong(median(ours), median(plain), target)
}

func asLong(ours, plain time.Duration, target float64) []string {
	return []string{span(ours), "the plain check: " + span(plain), judged(ratio(ours, plain) <= target, "%.2f times as long", ratio(ours, plain)), fmt.Sprint("at most ", target)}
}

func (b bench) besideLibbpf(path string) []string {
	ours := inProcess(checking(must(os.ReadFile(path))))
	var times []time.Duration
	for word := range strings.FieldsSeq(string(filter(nil, b.path("libbpf"), path))) {
		times = append(times, time.Duration(must(strconv.Atoi(word))))
	}
	theirs := median(times)
	return []string{span(ours), "libbpf's `btf__new`, which checks almost nothing: " + span(theirs), fmt.Sprintf("%.1f times as long", ratio(ours, theirs)), "none"}
}

func stackshot() []byte { return must(os.ReadFile(sample("kcdata/stackshot-sample-aot"))) }

// filter returns what a program makes of its input.
func filter(input []byte, args ...string) []byte {
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), os.Stderr
	return must(cmd.Output())
}
