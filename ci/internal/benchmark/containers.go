package main

import (
	"os"
	"path/filepath"
	"sync"

	"github.com/dumpcheck/dumpcheck/parse"
)

func (b bench) containers() []row {
	inFolder := func(script string) { command{args: []string{"sh", "-ec", `cd "$0"; ` + script, b.dir}}.run() }
	// Its memory is a hole in the file, as that of a process which has touched little.
	core := sync.OnceValue(func() string { return b.core("stored.core", 256, 5*parse.GiB, nil) })
	stored := func(name, pack string, peer ...string) []string {
		core()
		inFolder(pack)
		check := b.dumpcheck(b.path(name))
		return []string{timeAndPeak(timed(check.run), check, 64), "`" + peer[0] + " " + peer[1] + "`: " + span(timed(command{args: append(peer, b.path(name))}.run)), "", "under 64 MiB"}
	}
	return []row{
		{"That kernel's `.deb`", func() []string {
			deb := must(filepath.Glob(filepath.Join(b.kernel, "debs", "linux-image-*.deb")))[0]
			check, folder := b.dumpcheck(deb), b.dumpcheck(b.path("unpacked"))
			ours, theirs := race(check.run, func() {
				command{args: []string{"dpkg", "-x", deb, b.path("unpacked")}}.run()
				folder.run()
			})
			succeed(os.RemoveAll(b.path("unpacked")))
			return []string{
				timeAndPeak(ours, check, 400), "`dpkg -x` and a check of the folder: " + span(theirs),
				judged(ratio(ours, theirs) <= 1.2, "%.2f times as long", ratio(ours, theirs)), "at most 1.2; under 400 MiB",
			}
		}},
		{"A core of 5 GiB of zeros in a `.tar.zst`", func() []string {
			return stored("core.tar.zst", "tar --zstd -cf core.tar.zst stored.core", "zstd", "-t")
		}},
		{"The same in a zip", func() []string { return stored("core.zip", "zip -q1 core.zip stored.core", "unzip", "-t") }},
		{"The same as a sparse member", func() []string { return stored("core.tar", "tar -Scf core.tar stored.core", "tar", "-xOf") }},
	}
}
