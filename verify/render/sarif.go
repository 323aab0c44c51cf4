package render

import (
	"crypto/sha256"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// The parts of SARIF 2.1.0 that are used, under the names that it gives them.
type (
	sarifText struct {
		Text string `json:"text"`
	}
	sarifResult struct {
		RuleID              rule.ID           `json:"ruleId"`
		Level               rule.Severity     `json:"level"`
		Message             sarifText         `json:"message"`
		Locations           []sarifLocation   `json:"locations"`
		Related             []sarifLocation   `json:"relatedLocations,omitempty"`
		PartialFingerprints map[string]string `json:"partialFingerprints"`
	}
	sarifLocation struct {
		Physical struct {
			Artifact struct {
				URI string `json:"uri"`
			} `json:"artifactLocation"`
			Region sarifRegion `json:"region"`
		} `json:"physicalLocation"`
	}
	sarifRegion struct {
		StartLine   int    `json:"startLine"` // meaningless in a binary, but GitHub needs it
		StartColumn int    `json:"startColumn,omitempty"`
		ByteOffset  *int64 `json:"byteOffset,omitempty"`
		ByteLength  *int64 `json:"byteLength,omitempty"`
	}
	sarifRule struct {
		ID               rule.ID   `json:"id"`
		ShortDescription sarifText `json:"shortDescription"`
		FullDescription  sarifText `json:"fullDescription"`
		Help             sarifText `json:"help"`
		Default          struct {
			Level rule.Severity `json:"level"`
		} `json:"defaultConfiguration"`
	}
	sarifDriver struct {
		Name           string      `json:"name"`
		Version        string      `json:"version"`
		InformationURI string      `json:"informationUri"`
		Rules          []sarifRule `json:"rules"`
	}
	sarifInvocation struct {
		Successful    bool                `json:"executionSuccessful"`
		Notifications []sarifNotification `json:"toolExecutionNotifications,omitempty"`
	}
	sarifNotification struct {
		Level   string    `json:"level"`
		Message sarifText `json:"message"`
	}
)

// mostResults is what GitHub takes in one run. With one more, it refuses them all.
const mostResults = 25_000

// sarifEncoder writes errors as they come, then as many warnings as there is room for,
// and then the rules that they turned out to need.
type sarifEncoder struct {
	Options
	results jsonList
	used    map[rule.ID]bool

	errors, all int
	warnings    []sarifResult
}

const sarifIndent = "      "

func (e *sarifEncoder) begin(out []byte) []byte {
	e.used = map[rule.ID]bool{}
	return append(out, `{
  "$schema": "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json",
  "version": "2.1.0",
  "runs": [{
    "results": [`...)
}

// literal escapes what a SARIF message would take for a link or a placeholder.
func literal(s string) sarifText { return sarifText{sarifEscapes.Replace(s)} }

var sarifEscapes = strings.NewReplacer(`\`, `\\`, "[", `\[`, "]", `\]`, "{", "{{", "}", "}}")

func (e *sarifEncoder) uri(path string) string {
	u := url.URL{Path: e.relative(path)}
	if filepath.IsAbs(filepath.FromSlash(u.Path)) {
		u.Scheme, u.Path = "file", "/"+strings.TrimPrefix(u.Path, "/")
	}
	return u.String()
}

func (e *sarifEncoder) file(out []byte, r verify.Report) []byte {
	seen := map[string]int{}
	for _, f := range r.Findings {
		if e.all++; e.errors == mostResults || f.Severity != rule.Error && e.errors+len(e.warnings) >= mostResults {
			continue
		}
		var at sarifLocation
		at.Physical.Artifact.URI, at.Physical.Region = e.uri(r.Path), sarifRegion{StartLine: 1}
		if !f.Unpacked {
			at.Physical.Region.ByteOffset, at.Physical.Region.ByteLength = &f.Offset, &f.Length
		}
		// Offsets move with each build, so a fingerprint goes by the place's name.
		identity := fmt.Sprintf("%q %q %q %q", at.Physical.Artifact.URI, f.Rule, f.Within, f.Where)
		seen[identity]++
		fingerprint := sha256.Sum256(fmt.Append(nil, identity, seen[identity]))
		hash := fmt.Sprintf("%x", fingerprint[:16])
		result := e.atSource(sarifResult{
			RuleID: f.Rule, Level: f.Severity, Message: literal(prose(f)), Locations: []sarifLocation{at},
			PartialFingerprints: map[string]string{"dumpcheck/v1": hash, "primaryLocationLineHash": hash[:16] + ":1"}, // GitHub reads only the second
		}, f.Source)
		if f.Severity == rule.Error {
			out, e.errors = e.result(out, result), e.errors+1
		} else {
			e.warnings = append(e.warnings, result)
		}
	}
	return out
}

func (e *sarifEncoder) result(out []byte, r sarifResult) []byte {
	e.used[r.RuleID] = true
	return text.AppendIndented(e.results.next(out, sarifIndent), sarifIndent, r)
}

func (e *sarifEncoder) end(out []byte, s *Summary) []byte {
	for _, warning := range e.warnings[:min(len(e.warnings), mostResults-e.errors)] {
		out = e.result(out, warning)
	}
	driver := sarifDriver{Name: "dumpcheck", Version: e.Version, InformationURI: "https://github.com/dumpcheck/dumpcheck", Rules: []sarifRule{}}
	for _, r := range catalogue() {
		if e.used[r.ID] {
			described := sarifRule{
				ID: r.ID, ShortDescription: sarifText{r.Summary}, FullDescription: sarifText{r.Summary + " " + r.Why},
				Help: sarifText{fmt.Sprintf("%s\n\nUsual cause: %s.\n\nSource: %s.", r.Why, r.Hint, r.Source)},
			}
			described.Default.Level = r.Severity
			driver.Rules = append(driver.Rules, described)
		}
	}
	invocation := sarifInvocation{Successful: s.Unchecked == 0 && s.failure == nil}
	if s.failure != nil {
		invocation.Notifications = append(invocation.Notifications, sarifNotification{"error", literal(text.Escape(s.failure.Error()))})
	}
	if e.all > mostResults {
		invocation.Notifications = append(invocation.Notifications, sarifNotification{"warning", literal(fmt.Sprintf(
			"only %s of %s are listed, errors first, since GitHub takes no more", text.Number(mostResults), text.Count(e.all, "result")))})
	}
	for _, note := range s.notes {
		invocation.Notifications = append(invocation.Notifications, sarifNotification{"note", literal(note)})
	}
	out = text.AppendIndented(append(out, "\n    ],\n    \"tool\": "...), "    ", map[string]sarifDriver{"driver": driver})
	out = text.AppendIndented(append(out, ",\n    \"invocations\": "...), "    ", []sarifInvocation{invocation})
	return append(out, "\n  }]\n}\n"...)
}
