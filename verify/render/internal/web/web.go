// Package web holds the front end. The folder view has what the HTML report and the page
// share, and page has the rest of the page, which ci/page puts together.
package web

import (
	"embed"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/base/onefile"
)

var (
	//go:embed view/*.js
	modules embed.FS
	//go:embed view/view.css
	style string
)

// Report returns the head of the HTML report. Its script reads the data block "report".
func Report() onefile.Document { return report() }

var report = sync.OnceValue(func() onefile.Document {
	script, err := onefile.Link(modules, "view/report.js")
	if err != nil {
		panic(err) // the modules are part of the program
	}
	return onefile.Document{Title: "dumpcheck report", Style: style, Script: script}
})
