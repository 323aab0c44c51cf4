package emit

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// Keys makes the keys of one object distinct, where they come from the input.
type Keys map[string]int

// Unique returns name at its first use, and then "name#2", "name#3" and so on. A
// name that already ends like those, or like a companion's, is numbered from its first
// use, so that no two keys are equal.
func (k Keys) Unique(name string) string {
	shown := name
	if !utf8.ValidString(name) {
		shown = string([]rune(name)) // what JSON will make of it
	}
	n := k[shown] + 1
	if k[shown] = n; n > 1 || hasOurSuffix(name) {
		return name + "#" + strconv.Itoa(n)
	}
	return name
}

func hasOurSuffix(name string) bool {
	i := strings.LastIndexByte(name, '#')
	if i < 0 {
		return false
	}
	suffix := name[i:]
	return suffix == valueSuffix || suffix == keySuffix || (len(suffix) > 1 && strings.Trim(suffix[1:], "0123456789") == "")
}
