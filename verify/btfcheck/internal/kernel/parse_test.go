package kernel_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/kernel"
)

func TestParseSelection(t *testing.T) {
	for text, want := range map[string]string{
		"6.12":                         "6.12",
		"6.12.y":                       "6.12",
		"6.12.x":                       "6.12",
		"6.12.3-rc1":                   "6.12.3",
		"6.12.0-":                      "6.12.0",
		"6.12.0-/":                     "6.12.0",
		"6.12.0-0":                     "6.12",
		"6.12.0-9":                     "6.12",
		"6.12.0-generic":               "6.12.0",
		"6.12.0+1":                     "6.12.0",
		"7.3..7.4,7.5..8.0":            "7.3..8.0",
		"7.3..7.4,8.0.0":               "7.3..7.4,8.0.0",
		"6.12.0":                       "6.12.0",
		"6.12.100+deb12-cloud-amd64":   "6.12.100",
		"6.5.6-300.fc39.x86_64":        "6.5.6",
		"5.15.167.4-microsoft-WSL2":    "5.15.167",
		"6.15-rc1":                     "6.15.0",
		"6.15.0-rc1":                   "6.15.0",
		"6.1.0-59-amd64":               "6.1",
		"5.14.0-503.el9.x86_64":        "5.14",
		"6.12, 5.10.223,6.12":          "5.10.223,6.12",
		"6.12.100,6.12.101":            "6.12.100..6.12.101",
		"all":                          "4.18..7.3",
		"5.10..":                       "5.10..7.3",
		"..5.4":                        "4.18..5.4",
		"6.1..6.1":                     "6.1..6.1",
		"6.1..6.1.5":                   "6.1.0..6.1.5",
		"6.1.5..6.1":                   "6.1.5..6.1.y",
		"5.10..6.1,5.15..6.6,6.1.7":    "5.10..6.6",
		"6.12,6.13..6.14":              "6.12,6.13..6.14",
		"9.1..":                        "9.1..9.1",
		"7.2..999.999":                 "7.2..999.999",
		"6.1.170..6.12.100,6.12.100..": "6.1.170..7.3",
	} {
		s, err := kernel.ParseSelection(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, strings.Join(s.Stretches().Ranges(), ","), text)

		again, err := kernel.ParseSelection(want)
		require.NoError(t, err, want)
		assert.Equal(t, s.Stretches().String(), again.Stretches().String(), text)
	}
	for want, texts := range map[string][]string{
		"is no Linux version": {"", ",", "6.1,", "..", "6.1...6.2", "6.1..6.2..6.3", "6.1..6.2.0..6.3", "6.1.z", "6.1 6.2", "6.1.123456", "every", "6.1..6"},
		"there is no BTF":     {"4.17..", "3.10.0-1160.el7"},
		"runs backward":       {"6.12..6.1"},
	} {
		for _, text := range texts {
			_, err := kernel.ParseSelection(text)
			assert.ErrorContains(t, err, want, text)
		}
	}
}

func TestParseBanner(t *testing.T) {
	for banner, want := range map[string]string{
		"Linux version 6.1.0-59-cloud-amd64 (k@d.org) (gcc-12 (Debian 12.2.0-14) 12.2.0, GNU ld 2.40) #1 SMP Debian 6.1.195-1 (2026-11-02)\n": "6.1.195",
		"6.1.0-59-amd64 (k@d.org) #1 SMP PREEMPT_DYNAMIC Debian 6.1.195-1 (2026-11-02)":                                                       "6.1.195",
		"Linux version 6.8.0-45-generic (b@u) (gcc-13 (Ubuntu 13.2.0-23ubuntu4) 13.2.0) #45-Ubuntu SMP (Ubuntu 6.8.0-45.45-generic 6.8.12)":   "6.8.12",
		"Linux version 6.12.121+deb12-amd64 (k@d.org) #1 SMP Debian 6.12.121-1~deb12u1 (2026-11-02)":                                          "6.12.121",
		"Linux version 5.14.0-503.el9.x86_64 (m@r) (gcc (GCC) 11.5.0) #1 SMP":                                                                 "5.14",
		"Linux version 3.10.0-1160.el7.x86_64 (m@r)":                                                                                          "",
		"6.12.5 (k@d.org) #1 SMP Debian 6.12.9-1 (2026-11-02)":                                                                                "6.12.5",
		"6.1.0-59-amd64 (k@d.org) #1 SMP Debian 6.12.9-1 (2026-11-02)":                                                                        "6.1",
		"Linux version %s": "",
	} {
		assert.Equal(t, want, kernel.ParseBanner(banner).Stretches().String(), banner)
	}
}
