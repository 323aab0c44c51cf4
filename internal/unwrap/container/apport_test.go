package container_test

import (
	"encoding/base64"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const problem = "ProblemType: Crash\n"

func report(lines string) []byte { return []byte(problem + lines) }

func TestApport(t *testing.T) {
	long := strings.Repeat("0123456789", 12_000)
	// toTheEnd fills the first piece of a line, but for so many bytes.
	toTheEnd := func(but int) string { return strings.Repeat("x", stream.MaxPeek-but) }
	checkExamples(t, kindOf(t, report("")), map[string]example{
		"file last":                holds(report("A: base64\n b25l\n"), "A=one"),
		"files in a row":           holds(report("A: base64\r\n bw==\r\n bmU=\r\nB: base64\r\nC: base64\r\n b25l\r\n"), "A=one", "B=", "C=one"),
		"line of several pieces":   holds(report("A: base64\n "+base64.StdEncoding.EncodeToString([]byte(long))+"\nB: text\n"), "A="+long),
		"line with no key":         holds(report("A\n b25l\n")),
		"key in the middle":        holds(report(toTheEnd(0) + "A: base64\n b25l\n")),
		"key across two reads":     holds(report(toTheEnd(500)+"\n"+long[:1000]+": base64\n b25l\n"), long[:1000]+"=one"),
		"value that goes on":       holds(report(toTheEnd(len(": base64")) + ": base64 and more\n b25l\n")),
		"cut in a value":           holds(report("A: base64")).but(truncated, "its last line goes on").placed(at(28, 0)),
		"cut in a file":            holds(report("A: base64\n b25lb2"), "A=one").but(truncated, "its last line goes on"),
		"line with half of a four": holds(report("A: base64\n b25lb2\n 5l\n"), "A=one").but(damaged, "the line at byte 29 is not base64"),
	})
}

func TestAFileInAReportLiesAfterItsKey(t *testing.T) {
	data := report("A: base64\n b25l\nB: base64\n b25l\n")
	assert.Equal(t, []rule.Span{at(29, 0), at(45, 0)}, list(t, kindOf(t, data), data).spans)
}

func TestAFileThatNobodyReadsIsStillDecoded(t *testing.T) {
	data := report("A: base64\n b2!l\n")
	found, err := walk(kindOf(t, data), stream.Of(data), parse.Limits{}, passOver)
	require.NoError(t, err)
	require.Len(t, found, 1)
	assert.Equal(t, damaged, found[0].Rule)
}

func TestAReportIsPaidForByTheLine(t *testing.T) {
	data := report("A: text\n")
	assert.EqualValues(t, 2*100+2*(len(data)-2), spentOn(t, kindOf(t, data), data))
}
