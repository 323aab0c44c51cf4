package paniclog

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	// MaxExtSize is the size at which the kernel cuts an ext log off.
	MaxExtSize = 32 << 10
	// MaxDataID is the length of the longest data id, without its NUL.
	MaxDataID = 31

	extHeadSize = 8
	// otherLogReserve is OTHER_LOG_REQUIRED_SIZE: what an ext log leaves free before it.
	otherLogReserve = 64 << 10
)

// An ExtLog is an extensible paniclog.
type ExtLog struct {
	// Span is where the whole region lies. The encoder ignores it.
	Span    rule.Span
	Version ExtVersion
	// Count is the number of handles that were active, which after a cut-off is more
	// than that of the entries.
	Count   uint32
	Entries []Entry
	// Unused is the number of zero bytes that a cut-off left after the entries.
	Unused uint32
	// Litter follows those zeros, where a failed stackshot had used the region.
	Litter []byte
}

// Lost returns how many entries are counted but not there.
func (l *ExtLog) Lost() uint32 { return l.Count - min(l.Count, uint32(len(l.Entries))) }

// ExtVersion is the layout version of an ext log.
type ExtVersion uint32

// The known versions.
const (
	ExtVersion1 ExtVersion = 1 // xnu-10002
	ExtVersion2 ExtVersion = 2 // xnu-11215, which adds flags
)

// An Entry is the data of one handle.
type Entry struct {
	// Span is where the entry lies. The encoder ignores it.
	Span rule.Span
	// UUID tells a consumer how to read the data.
	UUID   UUID
	Flags  EntryFlags
	DataID string
	Data   []byte
}

// EntryFlags are EXT_PANICLOG_FLAGS_* in XNU. Version 1 has none.
type EntryFlags uint32

// SeparateKey asks for the entry to be reported under its data id, not under its UUID.
const SeparateKey EntryFlags = 1

// A UUID names the format of an entry's data.
type UUID [16]byte

// ParseUUID reads the form that [UUID.String] returns, in either case.
func ParseUUID(s string) (u UUID, err error) {
	raw, err := hex.DecodeString(strings.ReplaceAll(s, "-", ""))
	if copy(u[:], raw); err != nil || !strings.EqualFold(u.String(), s) {
		return UUID{}, fmt.Errorf("paniclog: %q is no UUID", s)
	}
	return u, nil
}

// String returns the UUID in upper case, as uuid_unparse does on Darwin.
func (u UUID) String() string {
	return fmt.Sprintf("%X-%X-%X-%X-%X", u[:4], u[4:6], u[6:8], u[8:10], u[10:])
}

// Encode returns the log's bytes. What [ParseExt] accepted comes back unchanged.
func (l *ExtLog) Encode() []byte {
	var b cursor.Builder
	b.U32(uint32(l.Version))
	b.U32(l.Count)
	for _, e := range l.Entries {
		b.Bytes(e.UUID[:])
		if l.Version != ExtVersion1 {
			b.U32(uint32(e.Flags))
		}
		b.CString(e.DataID)
		b.U32(uint32(len(e.Data)))
		b.Bytes(e.Data)
	}
	b.Zeros(uint64(l.Unused))
	b.Bytes(l.Litter)
	return b.Data
}

// entrySize returns how many bytes an entry takes.
func (v ExtVersion) entrySize(dataID string, dataSize int) int {
	size := len(UUID{}) + len(dataID) + 1 + 4 + dataSize
	if v != ExtVersion1 {
		size += 4
	}
	return size
}

// ParseExt takes a bare ext log apart. The result points into data. It is nil if not
// even the version is known.
func ParseExt(data []byte) (*ExtLog, error) {
	tail := likelyTail
	if len(data) == MaxExtSize {
		tail = zeroTail
	}
	return parseExt(cursor.New(data, parse.LittleEndian), tail)
}

// A tailKind says what can stand in place of the last entries of a log.
type tailKind uint8

const (
	noTail       tailKind = iota // nothing forced a cut-off
	likelyTail                   // no buffer says whether anything did, so only zeros show one
	zeroTail                     // zeros, or nothing
	litteredTail                 // anything
)

// startsTail reports whether the log was cut off where c stands. Zeros read as empty
// entries too, so a reader that trusts the count invents some.
func (l *ExtLog) startsTail(c cursor.Cursor, tail tailKind) bool {
	emptyEntry := l.Version.entrySize("", 0)
	switch tail {
	case likelyTail:
		return !c.Empty() && c.Len() != uint64(l.Lost())*uint64(emptyEntry) && cursor.AllZero(c.Rest())
	case zeroTail:
		return cursor.AllZero(c.Rest())
	case litteredTail:
		if cursor.LeadingZeros(c.Rest()) >= emptyEntry {
			return true
		}
		_, refusal := parseEntry(&c, l.Version)
		return refusal != nil || (l.Lost() == 1 && !c.Empty()) // a whole log fills its region
	}
	return false
}

func parseExt(c cursor.Cursor, tail tailKind) (*ExtLog, error) {
	all := c.Ahead()
	l := &ExtLog{Span: all, Version: ExtVersion(c.U32()), Count: c.U32()}
	switch {
	case c.Short():
		return nil, findings.Refuse(extSize, all, "the ext log has %s, too few for its version and count", text.Bytes(all.Length))
	case l.Version != ExtVersion1 && l.Version != ExtVersion2:
		return nil, findings.Refuse(extVersion, all.Field(0, 4), "the ext log has the version %d, not 1 or 2", l.Version)
	case all.Length > MaxExtSize:
		return l, findings.Refuse(extSize, all.Field(MaxExtSize, all.Length-MaxExtSize), "the ext log has %s, but the kernel writes at most %s",
			text.Bytes(all.Length), text.Number(MaxExtSize))
	case l.Count == 0:
		return l, findings.Refuse(extCount, all.Field(4, 4), "the ext log counts no entries")
	}
	for l.Lost() > 0 {
		if l.startsTail(c, tail) {
			l.Unused = uint32(cursor.LeadingZeros(c.Rest()))
			if c.Skip(uint64(l.Unused)); !c.Empty() {
				l.Litter = c.Rest()
			}
			return l, nil
		}
		if c.Empty() {
			return l, findings.Refuse(missingEntries, all.Field(4, 4), "the ext log counts %s but ends after %s, and its %s are no size that the kernel cuts off at",
				text.Count(l.Count, "entry"), text.Number(len(l.Entries)), text.Bytes(all.Length))
		}
		e, refusal := parseEntry(&c, l.Version)
		if refusal != nil {
			refusal.Where = fmt.Sprintf("entry %d", len(l.Entries))
			return l, refusal
		}
		l.Entries = append(l.Entries, e)
	}
	if !c.Empty() {
		return l, findings.Refuse(extLeftover, c.Ahead(), "the ext log goes on for %s after the %s that it counts", text.Bytes(c.Len()), text.Count(l.Count, "entry"))
	}
	return l, nil
}

func parseEntry(c *cursor.Cursor, version ExtVersion) (e Entry, _ *parse.Error) {
	rest := c.Ahead()
	copy(e.UUID[:], c.Bytes(uint64(len(e.UUID))))
	if version != ExtVersion1 {
		e.Flags = EntryFlags(c.U32())
	}
	if id := c.Rest(); len(id) > MaxDataID && bytes.IndexByte(id[:MaxDataID+1], 0) < 0 {
		return e, findings.Refuse(dataID, c.Ahead().Field(0, MaxDataID+1), "the data id %s has no NUL", text.Name(id[:MaxDataID+1]))
	}
	e.DataID = string(c.CString())
	lengthField := c.Ahead().Field(0, 4)
	length := uint64(c.U32())
	switch {
	case c.Short():
		return e, findings.Refuse(entryBounds, rest, "the ext log ends %s into the entry, before its data", text.Bytes(rest.Length))
	case length > c.Len():
		return e, findings.Refuse(entryBounds, lengthField, "%s has %s of data, but the ext log has only %s left",
			text.Name(e.DataID), text.Bytes(length), text.Number(c.Len()))
	}
	e.Data = c.Bytes(length)
	e.Span = c.Since(rest.Offset)
	return e, nil
}
