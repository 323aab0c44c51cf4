package ar

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Style is one tool's way to write an archive.
type Style uint8

// The styles.
const (
	Zircon Style = iota // read-only members, and no slash after a short name
	GNU                 // a slash after every name
	BSD                 // long names before the data, and no table
)

// An Entry describes a member for [Style.Encode]. Its name has no newline, and does
// not end with a slash or a space.
type Entry struct {
	Name string
	// Long asks for the long form even if the name would fit in the header.
	Long bool
	Date int64
	Data []byte
}

// Encode returns a whole archive, with a table of names first if it needs one.
func (s Style) Encode(entries ...Entry) []byte {
	var names, members []byte
	for _, e := range entries {
		name := e.Name
		if s == GNU {
			name += "/"
		}
		long := e.Long || len(name) > nameWidth || strings.Contains(e.Name, "/")
		switch {
		case long && s == BSD:
			name, e.Data = bsdPrefix+strconv.Itoa(len(name)), slices.Concat([]byte(name), e.Data)
		case long:
			name, names = "/"+strconv.Itoa(len(names)), append(names, e.Name+"/\n"...)
		}
		members = appendPadded(s.AppendHeader(members, name, e.Date, int64(len(e.Data))), e.Data)
	}
	archive := []byte(Magic)
	if len(names) > 0 {
		archive = appendPadded(s.AppendHeader(archive, nameTable, 0, int64(len(names))), names)
	}
	return append(archive, members...)
}

func appendPadded(archive, data []byte) []byte {
	return append(append(archive, data...), "\n"[:len(data)%2]...)
}

// AppendHeader appends a header, for a caller who streams the data and its padding.
// The name is written as it is, cut to the width of its field. The size must not pass
// [MaxSize]; a date that does not fit is written as 0.
func (s Style) AppendHeader(data []byte, name string, date, size int64) []byte {
	seconds, id, mode := strconv.FormatInt(date, 10), "0", "644"
	if date < 0 || len(seconds) > dateWidth {
		seconds = "0"
	}
	if name == nameTable {
		seconds, id, mode = "", "", ""
	} else if s == Zircon {
		mode = "400"
	}
	data = append(data, (name + strings.Repeat(" ", nameWidth))[:nameWidth]...)
	return fmt.Appendf(data, "%-12s%-6s%-6s%-8s%-10d%s", seconds, id, id, mode, size, terminator)
}
