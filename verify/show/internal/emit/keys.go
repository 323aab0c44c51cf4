package emit

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// Keys makes the keys of one object distinct, where they come from the input.
type Keys map[string]int

// Unique returns name at its first use, and then "name#2", "name#3" and so on. A
// name that already ends like those is numbered from its first use, so that no two
// results are equal.
func (k Keys) Unique(name string) string {
	if !utf8.ValidString(name) {
		name = string([]rune(name)) // what JSON will make of it
	}
	n := k[name] + 1
	if k[name] = n; n > 1 || looksNumbered(name) {
		return name + "#" + strconv.Itoa(n)
	}
	return name
}

func looksNumbered(name string) bool {
	i := strings.LastIndexByte(name, '#')
	return i >= 0 && i < len(name)-1 && strings.Trim(name[i+1:], "0123456789") == ""
}
