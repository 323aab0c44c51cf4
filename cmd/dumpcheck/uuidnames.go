package main

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	encoding "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
)

// uuidNamesFlag reads a user's table of the UUIDs in ext paniclogs, and their names.
type uuidNamesFlag map[paniclog.UUID]string

func (f *uuidNamesFlag) Type() string   { return "file" }
func (f *uuidNamesFlag) String() string { return "" }

func (f *uuidNamesFlag) Set(path string) error {
	table, err := readTyped(path)
	if err != nil {
		return err
	}
	if *f == nil {
		*f = uuidNamesFlag{}
	}
	return f.add(table)
}

// readTyped reads a small text file as editors and spreadsheets save one: in UTF-8, in
// UTF-16 after a byte-order mark, or in Windows-1252, and with any line ends.
func readTyped(path string) (string, error) {
	const most = 16 << 20
	file, err := os.Open(path)
	if err != nil {
		return "", errors.Unwrap(err) // the flag's message has the path
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(transform.NewReader(file, encoding.BOMOverride(transform.Nop)), most+1))
	switch {
	case err != nil:
		return "", err
	case len(data) > most || slices.Contains(data, 0):
		return "", errors.New("it is no table in plain text: save it as UTF-8")
	case !utf8.Valid(data):
		data, err = charmap.Windows1252.NewDecoder().Bytes(data)
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data)), err
}

const (
	// separators part a UUID from its name. The first four also part columns.
	separators, columnSeparators = ",;\t|:=", ",;\t|"

	uuidPattern = `(?i)["'{]*\b([0-9a-f]{8})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{12})\b["'}]*`
	// mistypedPattern tells a UUID with a slip in it from a title or a heading.
	mistypedPattern = `(?i)[0-9a-f]{4}\pP[0-9a-f]{4}\pP[0-9a-f]{4}|[0-9a-f]{12}`
)

// add reads lines that have a UUID and a name, in either order. Titles and headings may precede them.
func (f *uuidNamesFlag) add(table string) error {
	uuids, mistyped := regexp.MustCompile(uuidPattern), regexp.MustCompile(mistypedPattern)
	begun, heading := false, ""
	for i, line := range strings.Split(table, "\n") {
		found := uuids.FindAllStringSubmatch(line, 2)
		var err error
		switch content := strings.TrimFunc(line, isFiller); {
		case content == "" || content[0] == '#':
		case len(found) == 1:
			begun, err = true, f.name(strings.Join(found[0][1:], "-"), candidates(heading, line, found[0][0]))
		case len(found) > 1:
			err = errors.New("it has several UUIDs: give each its own line")
		case begun || mistyped.MatchString(line):
			err = fmt.Errorf("%s has no UUID of 32 hex digits: correct it, or start the line with #", text.Name(content))
		case strings.Trim(content, "-| ") != "": // not the rule under a heading in Markdown
			heading = line
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	if !begun {
		return errors.New("it has no line with a UUID and a name")
	}
	return nil
}

// isFiller reports whether a character can be part of an empty row.
func isFiller(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(separators+"\"`", r) }

// name gives a UUID the one of the cells that is not empty.
func (f *uuidNamesFlag) name(digits string, cells []string) error {
	uuid, err := paniclog.ParseUUID(digits)
	if err != nil {
		return err
	}
	cells = slices.DeleteFunc(cells, func(cell string) bool { return cell == "" })
	switch earlier := (*f)[uuid]; {
	case len(cells) == 0:
		return fmt.Errorf("%s has no name", uuid)
	case len(cells) > 1:
		return fmt.Errorf("both %s and %s could be the name: quote a name that has a separator, or head its column \"name\"", text.Name(cells[0]), text.Name(cells[1]))
	case earlier != "" && earlier != cells[0]:
		return fmt.Errorf("%s is named %s, but was %s before", uuid, text.Name(cells[0]), text.Name(earlier))
	}
	(*f)[uuid] = cells[0]
	return nil
}

// candidates returns the cell under the heading "name", or failing that all on both sides
// of the UUID. The separator next to the UUID is that of the line.
func candidates(heading, line, uuid string) []string {
	before, after, _ := strings.Cut(line, uuid)
	isBlank := func(r rune) bool { return r != '\t' && unicode.IsSpace(r) }
	before, after = strings.TrimFunc(before, isBlank), strings.TrimFunc(after, isBlank)
	separator, _ := utf8.DecodeRuneInString(cmp.Or(after, before[max(len(before)-1, 0):]))
	if !strings.ContainsRune(columnSeparators, separator) {
		separator = '\t'
	}
	headings, cells := cellsOf(heading, separator), cellsOf(line, separator)
	if i := slices.IndexFunc(headings, func(h string) bool { return strings.EqualFold(h, "name") }); i >= 0 && len(cells) == len(headings) && !strings.Contains(cells[i], strings.Trim(uuid, `"`)) {
		return cells[i : i+1]
	}
	return append(cellsOf(strings.TrimRight(before, separators), separator), cellsOf(strings.TrimSpace(strings.TrimLeft(after, separators)), separator)...)
}

func cellsOf(line string, separator rune) []string {
	row := csv.NewReader(strings.NewReader(line))
	row.Comma, row.LazyQuotes = separator, true
	cells, _ := row.Read() // with lazy quotes, only an empty line fails
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	return cells
}
