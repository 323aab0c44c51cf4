package render_test

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/corpus"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/render"
)

func hostile() verify.Report {
	return verify.Report{Path: "::a,b\n::error::%0A<x>&\x1b[2J\xff", Format: verify.Core, Status: verify.Invalid, Findings: []rule.Finding{{
		Rule: "core.truncated", Severity: rule.Error, Span: rule.Span{Offset: 30, Length: 4},
		Message: "[link](url) {0} ]]>\r\n::stop-commands::x", Omitted: 2,
		Excerpt: rule.Excerpt{Offset: 28, Bytes: []byte{1, 2, 3, 4, 5, 6, 7}},
	}}}
}

func written(t *testing.T, format render.Format, opts render.Options, reports ...verify.Report) []byte {
	t.Helper()
	var out bytes.Buffer
	w := render.NewWriter(&out, format, opts)
	for _, r := range reports {
		require.NoError(t, w.Write(r))
	}
	require.NoError(t, w.Close())
	return out.Bytes()
}

func TestTextKeepsInputInItsLine(t *testing.T) {
	require.Equal(t, `./::a,b\n::error::%0A<x>&\x1b[2J\xff:30: error: [link](url) {0} ]]>\r\n::stop-commands::x [core.truncated]
  00000010                                      01 02 03 04
                                                      ^^ ^^
  00000020  05 06 07
            ^^ ^^
  note: 2 more findings of this rule not listed
1 file: 1 invalid
`, string(written(t, render.Text, render.Options{}, hostile())))
	require.Contains(t, string(written(t, render.Text, render.Options{Colour: true}, hostile())), "\x1b[1;31merror:\x1b[0m")
}

func TestGitHubGetsOneCommand(t *testing.T) {
	require.Equal(t, `::error file=%3A%3Aa%2Cb\n%3A%3Aerror%3A%3A%250A<x>&\x1b[2J\xff,title=core.truncated::::a,b\n::error::%250A<x>&\x1b[2J\xff: `+
		`offset 30: [link](url) {0} ]]>\r\n::stop-commands::x%0A2 more findings of this rule not listed`+"\n1 file: 1 invalid\n",
		string(written(t, render.GitHub, render.Options{}, hostile())))
}

func TestJUnitCountsEachStatus(t *testing.T) {
	var document struct {
		Tests    int `xml:"tests,attr"`
		Failures int `xml:"failures,attr"`
		Errors   int `xml:"errors,attr"`
		Skipped  int `xml:"skipped,attr"`
		Cases    []struct {
			Name string `xml:"name,attr"`
		} `xml:"testsuite>testcase"`
	}
	out := written(t, render.JUnit, render.Options{}, hostile(), hostile(),
		verify.Report{Status: verify.Valid}, verify.Report{Status: verify.Skipped}, verify.Report{Status: verify.Unchecked})
	require.NoError(t, xml.Unmarshal(out, &document))
	require.Equal(t, []int{5, 2, 1, 1}, []int{document.Tests, document.Failures, document.Errors, document.Skipped})
	require.Equal(t, `::a,b\n::error::%0A<x>&\x1b[2J\xff`, document.Cases[0].Name)
}

func TestSARIFLocationsAndFingerprints(t *testing.T) {
	workDir := t.TempDir()
	inside, moved := hostile(), hostile()
	inside.Path = filepath.Join(workDir, "dumps", "a b#1")
	moved.Findings[0].Offset, moved.Findings[0].Unpacked = 99, true
	var document struct {
		Runs []struct {
			Results []struct {
				Message             struct{ Text string }
				PartialFingerprints map[string]string
				Locations           []struct {
					PhysicalLocation struct {
						ArtifactLocation struct{ URI string }
						Region           map[string]int
					}
				}
			}
		}
	}
	require.NoError(t, json.Unmarshal(written(t, render.SARIF, render.Options{WorkDir: workDir}, hostile(), inside, moved), &document))
	results := document.Runs[0].Results
	require.Contains(t, results[0].Message.Text, `\[link\](url) {{0}}`)
	require.Equal(t, "./::a,b%0A::error::%250A%3Cx%3E&%1B%5B2J%FF", results[0].Locations[0].PhysicalLocation.ArtifactLocation.URI)
	require.Equal(t, "dumps/a%20b%231", results[1].Locations[0].PhysicalLocation.ArtifactLocation.URI)
	require.Equal(t, map[string]int{"startLine": 1, "byteOffset": 30, "byteLength": 4}, results[0].Locations[0].PhysicalLocation.Region)
	require.Equal(t, map[string]int{"startLine": 1}, results[2].Locations[0].PhysicalLocation.Region, "unpacked bytes are not in the file")
	require.Equal(t, results[0].PartialFingerprints, results[2].PartialFingerprints)
	require.NotEqual(t, results[0].PartialFingerprints, results[1].PartialFingerprints)
}

func TestNoOutputGivesACommandInMidLine(t *testing.T) {
	r := hostile()
	r.Path, r.Findings[0].Message = "a ##[error]x", "###vso[task.complete] ## [ #[ ##teamcity[x]"
	for _, format := range []render.Format{render.Text, render.GitHub, render.JSON, render.JUnit, render.SARIF} {
		require.NotRegexp(t, `##\w*\[`, string(written(t, format, render.Options{}, r)), format)
	}
	require.Contains(t, string(written(t, render.Text, render.Options{}, r)), `a #\x23[error]x:30: error: ##\x23vso[task.complete] ## [ #[ #\x23teamcity[x]`)
	var document struct{ Files []verify.Report }
	require.NoError(t, json.Unmarshal(written(t, render.JSON, render.Options{}, r), &document))
	require.Equal(t, r.Path, document.Files[0].Path)
}

func TestPathsThatAreNotUTF8DifferInJSON(t *testing.T) {
	type entry struct {
		Path  string
		Exact []byte `json:"path#base64"`
	}
	var document struct{ Files []entry }
	out := written(t, render.JSON, render.Options{}, verify.Report{Path: "é\xff"}, verify.Report{Path: "é\xfe"}, verify.Report{Path: `é\xff`})
	require.NoError(t, json.Unmarshal(out, &document))
	require.Equal(t, []entry{{`é\xff`, []byte("é\xff")}, {`é\xfe`, []byte("é\xfe")}, {`é\xff`, nil}}, document.Files)
}

func TestARunThatFailsDoesNotLookSuccessful(t *testing.T) {
	for format, want := range map[render.Format]string{
		render.SARIF: `"executionSuccessful": false`, render.JUnit: `errors="1"`, render.GitHub: "::error::the paths hold nothing to check",
	} {
		var out bytes.Buffer
		require.NoError(t, render.NewWriter(&out, format, render.Options{}).CloseWithError(verify.ErrNothingToCheck))
		require.Contains(t, out.String(), want)
		require.NotContains(t, string(written(t, format, render.Options{})), want, "an empty shard is fine")
	}
}

func TestSARIFIsCappedWithErrorsFirst(t *testing.T) {
	warnings := verify.Report{Path: "w", Findings: slices.Repeat([]rule.Finding{{Rule: "btf.gap", Severity: rule.Warning}}, 25_000)}
	var document struct {
		Runs []struct {
			Results []struct {
				Level               rule.Severity
				PartialFingerprints struct{ PrimaryLocationLineHash string }
			}
		}
	}
	out := written(t, render.SARIF, render.Options{}, warnings, hostile(), warnings)
	require.NoError(t, json.Unmarshal(out, &document))
	results := document.Runs[0].Results
	require.Len(t, results, 25_000)
	require.Equal(t, rule.Error, results[0].Level)
	require.Regexp(t, `^[0-9a-f]{16}:1$`, results[0].PartialFingerprints.PrimaryLocationLineHash)
	require.NotEqual(t, results[1].PartialFingerprints, results[2].PartialFingerprints)
	require.Contains(t, string(out), "only 25,000 of 50,001 results are listed")
}

func TestSARIFFollowsTheOfficialSchema(t *testing.T) {
	path := os.Getenv("DUMPCHECK_SARIF_SCHEMA")
	if path == "" {
		t.Skip("skipped: DUMPCHECK_SARIF_SCHEMA does not name the schema of SARIF 2.1.0")
	}
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	schema, err := compiler.Compile(path)
	require.NoError(t, err)

	reports := []verify.Report{hostile(), {Path: "/elsewhere/x", Status: verify.Unchecked, Base: "vmlinux", Findings: hostile().Findings}}
	for _, c := range corpus.Cases() {
		r, _ := verify.Bytes(t.Context(), c.Data, verify.Options{}) // any status will do
		r.Path = c.Path()
		reports = append(reports, r)
	}
	for _, some := range [][]verify.Report{nil, reports} {
		document, err := jsonschema.UnmarshalJSON(bytes.NewReader(written(t, render.SARIF, render.Options{Version: "test"}, some...)))
		require.NoError(t, err)
		require.NoError(t, schema.Validate(document))
	}
}
