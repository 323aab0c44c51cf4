package text

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"strconv"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// isPlain holds for a byte that never needs an escape.
func isPlain(c byte) bool { return ' ' <= c && c <= '~' && c != '#' }

// opensCommand reports whether s starts with what GitHub, Azure Pipelines or TeamCity
// takes for a command anywhere in a line of a log: "##[" or "##word[".
func opensCommand[S string | []byte](s S) bool {
	const longestWord = 16
	if len(s) < 3 || s[0] != '#' || s[1] != '#' {
		return false
	}
	for i := 2; i < min(len(s), 2+longestWord); i++ {
		if lower := s[i] | ' '; lower < 'a' || lower > 'z' {
			return s[i] == '['
		}
	}
	return false
}

// Escape returns s with control characters, invisible characters, invalid UTF-8 and
// the commands of CI systems written as Go escapes. Text that has none comes back unchanged.
func Escape(s string) string {
	for i := range len(s) {
		if !isPlain(s[i]) {
			return string(AppendEscaped([]byte(s[:i]), []byte(s[i:])))
		}
	}
	return s
}

// AppendEscaped appends what [Escape] returns.
func AppendEscaped(out, s []byte) []byte {
	for len(s) > 0 {
		n := 0
		for n < len(s) && isPlain(s[n]) {
			n++
		}
		if out, s = append(out, s[:n]...), s[n:]; len(s) == 0 {
			break
		}
		r, size := utf8.DecodeRune(s)
		switch {
		case opensCommand(s):
			out, size = append(out, `#\x23`...), 2
		case (r == utf8.RuneError && size == 1) || !unicode.IsPrint(r):
			quoted := strconv.QuoteToASCII(string(s[:size]))
			out = append(out, quoted[1:len(quoted)-1]...)
		default:
			out = append(out, s[:size]...)
		}
		s = s[size:]
	}
	return out
}

// AppendJSON appends s as a JSON string. Beyond what JSON demands, it escapes all
// that is not printable, since JSON is read on terminals too.
func AppendJSON(out []byte, s string) []byte {
	out = append(out, '"')
	n := 0
	for n < len(s) && isPlain(s[n]) && s[n] != '"' && s[n] != '\\' {
		n++
	}
	out = append(out, s[:n]...)
	for i, r := range s[n:] {
		switch r {
		case '#':
			out = appendJSONHash(out, opensCommand(s[n+i:]))
		case '"', '\\':
			out = append(out, '\\', byte(r))
		case '\n':
			out = append(out, `\n`...)
		case '\t':
			out = append(out, `\t`...)
		default:
			out = appendJSONRune(out, r)
		}
	}
	return append(out, '"')
}

// AppendJSONDocument appends well-formed JSON, with the escapes of [AppendJSON]
// added to its strings.
func AppendJSONDocument(out, document []byte) []byte {
	for i, r := range string(document) {
		switch r {
		case '#':
			out = appendJSONHash(out, opensCommand(document[i:]))
		case '\n', '\t': // these stand only between values
			out = append(out, byte(r))
		case '\r':
		default:
			out = appendJSONRune(out, r)
		}
	}
	return out
}

func appendJSONHash(out []byte, escaped bool) []byte {
	if escaped {
		return append(out, `\u0023`...)
	}
	return append(out, '#')
}

func appendJSONRune(out []byte, r rune) []byte {
	if unicode.IsPrint(r) {
		return utf8.AppendRune(out, r)
	}
	for _, unit := range utf16.AppendRune(nil, r) {
		out = hex.AppendEncode(append(out, `\u`...), []byte{byte(unit >> 8), byte(unit)})
	}
	return out
}

// AppendIndented appends one of our own values as indented JSON, with each line but
// the first after the prefix.
func AppendIndented[V any](out []byte, prefix string, value V) []byte {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent(prefix, "  ")
	if err := encoder.Encode(value); err != nil {
		panic(err) // only a type can be at fault, never an input
	}
	return AppendJSONDocument(out, bytes.TrimSuffix(encoded.Bytes(), []byte("\n")))
}
