package corenote

import (
	"bytes"
	"iter"
	"strconv"
	"time"
)

// InfoOwner is the name of the note in which a kernel describes itself.
const InfoOwner = "VMCOREINFO"

// Info is the payload of that note: lines of KEY=value, which zeros may follow.
type Info []byte

// An InfoLine is one line of [Info], without its end.
type InfoLine struct {
	Offset           int // in the payload
	Text, Key, Value []byte
}

// Sound reports whether the line has a key and an equals sign, and is plain text.
func (l InfoLine) Sound() bool {
	return len(l.Key) > 0 && len(l.Key) < len(l.Text) && !bytes.ContainsFunc(l.Text, func(r rune) bool { return r < ' ' })
}

// Lines yields the lines.
func (info Info) Lines() iter.Seq[InfoLine] { return info.linesFrom(0) }

func (info Info) linesFrom(start int) iter.Seq[InfoLine] {
	return func(yield func(InfoLine) bool) {
		offset := start
		for whole := range bytes.Lines(bytes.TrimRight(info[start:], "\x00")) {
			line := InfoLine{Offset: offset, Text: bytes.TrimSuffix(whole, []byte("\n"))}
			line.Key, line.Value, _ = bytes.Cut(line.Text, []byte("="))
			if offset += len(whole); !yield(line) {
				return
			}
		}
	}
}

// Find returns the first line that has the key, or else the zero line.
func (info Info) Find(key string) InfoLine {
	start := 0
	if !bytes.HasPrefix(info, []byte(key+"=")) {
		if start = bytes.Index(info, []byte("\n"+key+"=")) + 1; start == 0 {
			return InfoLine{}
		}
	}
	for line := range info.linesFrom(start) {
		return line
	}
	return InfoLine{}
}

// PageSize returns the kernel's page size, or 0 if it is not stated as a number.
func (info Info) PageSize() uint64 { return info.number("PAGESIZE") }

// CrashTime returns when the kernel crashed, or the zero time if that is not stated.
func (info Info) CrashTime() time.Time { return Time(info.number("CRASHTIME")) }

func (info Info) number(key string) uint64 {
	n, err := strconv.ParseUint(string(info.Find(key).Value), 10, 64)
	if err != nil {
		return 0
	}
	return n
}

// Time converts seconds since 1970. It returns the zero time for 0, which stands for
// an unknown time, and for what lies past the year 9999.
func Time(seconds uint64) time.Time {
	const year10000 = 253_402_300_800
	if seconds == 0 || seconds >= year10000 {
		return time.Time{}
	}
	return time.Unix(int64(seconds), 0).UTC()
}
