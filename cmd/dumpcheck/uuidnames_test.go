package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse/paniclog"
)

// readNames reads a table in which @ stands for one UUID, and % for another.
func readNames(t *testing.T, table string) (names uuidNamesFlag, err error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "names")
	require.NoError(t, os.WriteFile(path, []byte(strings.NewReplacer("@", paniclog.UUID{0xab}.String(), "%", paniclog.UUID{2}.String()).Replace(table)), 0o600))
	err = names.Set(path)
	return names, err
}

func TestUUIDNamesAsPeopleSaveThem(t *testing.T) {
	utf16 := "\xff\xfe" + strings.Join(strings.Split("AB000000000000000000000000000000 Disk", ""), "\x00") + "\x00"
	for table, want := range map[string]string{
		"@ Disk queue\n":                       "Disk queue",
		"# ours\n\n  @ \t Disk, 2 # of 3 \n":   "Disk, 2 # of 3",
		"\ufeffuuid,name\r\n@,Disk\r\n,\r\n":   "Disk",
		"Our drivers;\r\rUUID;Name\r@;Disk;;":  "Disk",
		"\"@\",\"Disk, \"\"fast\"\"\"\n":       `Disk, "fast"`,
		"name\tuuid\nDisk queue\t@\n":          "Disk queue",
		",\"Disk, 2\",@\n":                     "Disk, 2",
		"owner;Name;id\nus;Disk;@\n":           "Disk",
		"name,uuid\n\"@\",Disk\n":              "Disk",
		"```\n@ Disk\n```\n":                   "Disk",
		"Disk = {@}\n":                         "Disk",
		"@: Disk, 2\n@\u00a0Disk, 2\n":         "Disk, 2",
		"| UUID | Name |\n|-|-|\n| @ | Disk |": "Disk",
		"@,Ger\xe4t\n":                         "Gerät",
		utf16:                                  "Disk",

		"ab000000-0000-0000-0000-000000000000 Disk": "Disk",
	} {
		names, err := readNames(t, table)
		require.NoError(t, err, "%q", table)
		assert.Equal(t, uuidNamesFlag{{0xab}: want}, names, "%q", table)
	}
}

func TestUUIDNamesAreNeverGuessed(t *testing.T) {
	for table, want := range map[string]string{
		"":                         "no line with a UUID",
		"@\n":                      "line 1: AB000000-0000-0000-0000-000000000000 has no name",
		"@,Disk,storage team\n":    `line 1: both "Disk" and "storage team" could be the name`,
		"uuid,name,owner\n@,,us\n": "has no name",
		"1;@;Disk\n":               `line 1: both "1" and "Disk" could be the name`,
		"@ Disk\r\n@ Net\r\n":      `line 2: AB000000-0000-0000-0000-000000000000 is named "Net", but was "Disk" before`,
		"@ Disk % Net\n":           "line 1: it has several UUIDs",
		"@0 Disk\n% Net\n":         "has no UUID of 32 hex digits",
		"@ Disk\nqueue\n":          `line 2: "queue" has no UUID`,
		"PK\x03\x04\x00":           "no table in plain text",
	} {
		_, err := readNames(t, table)
		assert.ErrorContains(t, err, want, "%q", table)
	}
}
