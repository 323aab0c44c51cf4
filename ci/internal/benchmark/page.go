package main

import (
	"encoding/json"
	"os"
	"sync"
	"time"

	"github.com/dumpcheck/dumpcheck/parse"
)

// page measures the page in headless Chromium, from the drop of a file until all is drawn.
func (b bench) page() []row {
	const longestPause = 200 * time.Millisecond
	built := sync.OnceValue(func() string {
		command{args: []string{"./page", "build", b.path("page.html")}}.run()
		command{args: []string{"npm", "ci", "--ignore-scripts", "--prefix", "internal/page"}}.run()
		return b.path("page.html")
	})
	dropped := func(path string, target time.Duration) []string {
		var got struct{ Time, Pause float64 }
		succeed(json.Unmarshal(filter(nil, "node", "internal/page/measure.js", built(), path), &got))
		took, pause := time.Duration(got.Time*float64(time.Millisecond)), time.Duration(got.Pause*float64(time.Millisecond))
		return []string{judged(took < target, "%s", span(took)), judged(pause < longestPause, "%s", span(pause)), "under " + span(target)}
	}
	return []row{
		{"The download, packed with gzip", func() []string {
			size := float64(len(filter(must(os.ReadFile(built())), "gzip"))) / 1e6
			return []string{judged(size < 4, "%.1f MB", size), "", "under 4 MB"}
		}},
		{"A 4 GiB core, dropped", func() []string { return dropped(b.core("dropped.core", 256, 4*parse.GiB, nil), 2*time.Second) }},
		{"A core of 65,000 segments, dropped", func() []string { return dropped(b.linuxCore(65_000), 2*time.Second) }},
		{"A vmlinux BTF, dropped", func() []string { return dropped(b.write("dropped.btf", b.vmlinux().Bytes()), time.Second) }},
	}
}
