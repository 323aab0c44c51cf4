package kernelfiles_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dumpcheck/dumpcheck/verify/internal/kernelfiles"
)

func TestAPathGivesAReleaseOnlyIfItSaysItPlainly(t *testing.T) {
	for path, release := range map[string]string{
		"boot/vmlinuz-6.1.0-59-amd64": "6.1.0-59-amd64",
		"5.4.0-91-generic.btf":        "5.4.0-91-generic",
		"5.4.0-91-generic.btf.tar.xz": "5.4.0-91-generic",
		"vmlinux-6.18.btf.gz":         "6.18",
		"linux-6.12.3/vmlinux":        "6.12.3",
		"sys/kernel/btf/vmlinux":      "",
		"vmlinux-2019.btf":            "",
		"probe-6.1.btf":               "",
	} {
		assert.Equal(t, release, kernelfiles.Release(path), path)
	}
}

func TestTheBannerIsTheLongestThatHasANumber(t *testing.T) {
	image := "Linux version %s, and a long way on\x00Linux version 6.1.7 # SMP\x00Linux version 6.1.7 #1 SMP\n\x00Linux version "
	assert.Equal(t, "Linux version 6.1.7 #1 SMP", kernelfiles.Banner([]byte(image)))
	assert.Empty(t, kernelfiles.Banner([]byte("Linux version \x00")))
}
