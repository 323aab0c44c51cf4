// Package junit writes test results as the JUnit XML that GitLab and Jenkins read.
package junit

import (
	"encoding/xml"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

// A Case is one test. At most one of its problems is set.
type Case struct {
	Name    string   `xml:"name,attr"`
	Class   string   `xml:"classname,attr"`
	File    string   `xml:"file,attr,omitempty"`
	Failure *Problem `xml:"failure"` // it ran, and failed
	Error   *Problem `xml:"error"`   // it could not be run
	Skipped *Problem `xml:"skipped"`
	Output  string   `xml:"system-out,omitempty"`
}

// A Problem says why a case did not pass.
type Problem struct {
	Message string `xml:"message,attr"`
	Type    string `xml:"type,attr,omitempty"`
	Details string `xml:",chardata"`
}

type totals struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
	Skipped  int    `xml:"skipped,attr"`
}

type suite struct {
	totals
	Cases []Case `xml:"testcase"`
}

type document struct {
	XMLName xml.Name `xml:"testsuites"`
	totals
	Suite suite `xml:"testsuite"`
}

// Append appends a document of one suite. It escapes, in the cases themselves, what
// XML cannot hold.
func Append(out []byte, name string, cases []Case) []byte {
	sum := totals{Name: name, Tests: len(cases)}
	count := func(p *Problem, n *int) {
		if p != nil {
			p.Message, p.Details = text.Escape(p.Message), escapeLines(p.Details)
			*n++
		}
	}
	for i := range cases {
		c := &cases[i]
		c.Name, c.File = text.Escape(c.Name), text.Escape(c.File)
		// Jenkins and GitLab attach whatever file the output names after this mark.
		c.Output = strings.ReplaceAll(escapeLines(c.Output), "[[ATTACHMENT|", `[[ATTACHMENT\x7c`)
		count(c.Failure, &sum.Failures)
		count(c.Error, &sum.Errors)
		count(c.Skipped, &sum.Skipped)
	}
	encoded, err := xml.MarshalIndent(document{totals: sum, Suite: suite{sum, cases}}, "", "  ")
	if err != nil {
		panic(err) // only a type can be at fault, never an input
	}
	return append(append(append(out, xml.Header...), encoded...), '\n')
}

func escapeLines(s string) string {
	lines := strings.Split(s, "\n")
	for i, line := range lines {
		lines[i] = text.Escape(line)
	}
	return strings.Join(lines, "\n")
}
