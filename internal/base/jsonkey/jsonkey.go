// Package jsonkey makes keys that come from an input distinct, as those of a JSON object must be.
package jsonkey

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// What the key of a companion ends with: a member that has the exact bytes of another's
// value or key, where those are not UTF-8.
const (
	OfValue = "#base64"
	OfKey   = "#base64-key"
)

// A Set has the keys of one object.
type Set map[string]int

// Unique returns name at its first use, and then "name#2", "name#3" and so on. A
// name that already ends like those, or like a companion's, is numbered from its first
// use, so that no two keys are equal.
func (k Set) Unique(name string) string {
	shown := name
	if !utf8.ValidString(name) {
		shown = string([]rune(name)) // what JSON will make of it
	}
	before := len(k)
	if k[shown]++; len(k) == before || hasOurSuffix(name) {
		return name + "#" + strconv.Itoa(k[shown])
	}
	return name
}

func hasOurSuffix(name string) bool {
	i := strings.LastIndexByte(name, '#')
	if i < 0 {
		return false
	}
	suffix := name[i:]
	return suffix == OfValue || suffix == OfKey || (len(suffix) > 1 && strings.Trim(suffix[1:], "0123456789") == "")
}
