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
	k[name]++
	stem := strings.TrimRight(name, "0123456789")
	if n := k[name]; n > 1 || (stem != name && strings.HasSuffix(stem, "#")) {
		return name + "#" + strconv.Itoa(n)
	}
	return name
}
