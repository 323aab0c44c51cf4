package fuzz

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

func TestEachObjectMayBeRefusedOnce(t *testing.T) {
	in := func(layers ...string) rule.Finding {
		return rule.Finding{Rule: "kernel.name", Severity: rule.Error, Errno: "EINVAL", Within: append(layers, "section .BTF")}
	}
	judging := func(members []verify.Member, found ...rule.Finding) func() {
		return func() { oneRefusalEach(verify.Report{Members: members, Findings: found}) }
	}
	a, b := verify.Member{Within: []string{"member a"}}, verify.Member{Within: []string{"member b"}}

	assert.NotPanics(t, judging(nil, in("gzip")))
	assert.NotPanics(t, judging([]verify.Member{a, b}, in("member a"), in("member b", "gzip")))
	assert.NotPanics(t, judging([]verify.Member{a, a}, in("member a"), in("member a")))
	assert.Panics(t, judging(nil, in(), in()))
	assert.Panics(t, judging([]verify.Member{a, b}, in("member a"), in("member a")))
}
