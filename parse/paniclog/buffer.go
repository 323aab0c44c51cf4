package paniclog

import (
	"fmt"
	"iter"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Platform says which of the two headers a buffer has. Its value is the magic.
type Platform uint32

// The platforms.
const (
	Embedded Platform = 0x46554e4b // "KNUF": all that runs on Arm, Macs included
	MacOS    Platform = 0x44454544 // "DEED": Macs with x86
)

func (p Platform) String() string {
	switch p {
	case Embedded:
		return "embedded"
	case MacOS:
		return "macOS"
	}
	return fmt.Sprintf("%#x", uint32(p))
}

// NewestVersion returns the last header version whose fields are known.
func (p Platform) NewestVersion() uint32 {
	if p == MacOS {
		return 3
	}
	return 6
}

// A Buffer is a whole panic buffer. A field that its header's version lacks is zero.
type Buffer struct {
	Platform Platform
	CRC      uint32
	Version  uint32
	// Flags mean different things on each platform.
	Flags uint64

	PanicLog, Initiator, Stackshot, OtherLog, Ext Section

	Unused uint32 // macOS only
	// X86State has a byte each for the power, EFI boot and system state of the host
	// of a coprocessor.
	X86State uint64
	// These three are C strings.
	OSVersion, MacOSVersion [32]byte
	BootSession             [37]byte
	RootsInstalled          uint64

	// Size is that of the file, which is the whole buffer unless FromCorefile is set.
	Size int64
	// FromCorefile is set for the copy that an Arm kernel saves in its corefile. That ends
	// inside the other log, so it lacks the ext log and most of what the CRC covers.
	FromCorefile bool
	// Litter is what is not zero outside the header and the sections.
	Litter []Litter
}

// Litter is a run of bytes that belongs to no section.
type Litter struct {
	Offset int64
	Data   []byte
}

// A Section is one part of a buffer.
type Section struct {
	// Field is where Offset and Length lie in the header. The encoder ignores it.
	Field          rule.Span
	Offset, Length uint32
	// Data has Length bytes, unless the buffer ends before.
	Data []byte
}

// Span returns where the header says that the section lies.
func (s *Section) Span() rule.Span {
	return rule.Span{Offset: int64(s.Offset), Length: int64(s.Length)}
}

// Sections yields the sections that are not empty, with their names, in the order
// in which the kernel lays them out.
func (b *Buffer) Sections() iter.Seq2[string, *Section] {
	return func(yield func(string, *Section) bool) {
		names := [...]string{"panic log", "initiator", "stackshot", "other log", "ext log"}
		for i, s := range [...]*Section{&b.PanicLog, &b.Initiator, &b.Stackshot, &b.OtherLog, &b.Ext} {
			if s.Length > 0 && !yield(names[i], s) {
				return
			}
		}
	}
}

// HeaderSize returns the size of the header, as far as its fields are known.
func (b *Buffer) HeaderSize() int64 {
	var w fieldWriter
	b.fields(&w)
	return int64(w.Len())
}

// ParseExt takes the buffer's ext log apart, with spans that count from the start
// of the buffer. It returns nil and no error if there is none, if a corefile's copy
// lacks it, or if the kernel cut it off before the end of its count.
func (b *Buffer) ParseExt() (*ExtLog, error) {
	// The kernel was writing the other log when it set its reserve aside.
	position, other := int64(b.Ext.Offset)-otherLogReserve, b.OtherLog.Span()
	squeezed := other.End() > 0 && other.Offset <= position && position <= other.End()
	if b.Ext.Length == 0 || b.FromCorefile || (squeezed && b.Ext.Length < extHeadSize) {
		return nil, nil
	}
	tail := noTail
	switch {
	case !squeezed && b.Ext.Length != MaxExtSize:
	case b.Flags&stackshotAborted != 0:
		tail = litteredTail
	default:
		tail = zeroTail
	}
	return parseExt(cursor.At(int64(b.Ext.Offset), b.Ext.Data, parse.LittleEndian), tail)
}

// A fieldCodec reads or writes header fields, so that the layout is stated once.
type fieldCodec interface {
	u32(*uint32)
	u64(*uint64)
	chars([]byte)
	section(*Section)
}

// longVersion2 is the size of an embedded header of version 2 after it gained the OS
// versions. Only the offset of the panic log, which follows the header, shows that.
const longVersion2 = 116

// fields passes the fields that the header has to c, in order.
func (b *Buffer) fields(c fieldCodec) {
	c.u32((*uint32)(&b.Platform))
	c.u32(&b.CRC)
	c.u32(&b.Version)
	if b.Platform == MacOS {
		c.u32(&b.Unused)
		c.u64(&b.Flags)
		c.section(&b.PanicLog)
		if b.Version >= 2 {
			c.section(&b.Stackshot)
			c.section(&b.OtherLog)
		}
		if b.Version >= 3 {
			c.u64(&b.RootsInstalled)
		}
		return
	}
	c.u64(&b.Flags)
	c.section(&b.PanicLog)
	c.section(&b.Stackshot)
	c.section(&b.OtherLog)
	if b.Version >= 2 {
		c.u64(&b.X86State)
	}
	if b.Version >= 4 || (b.Version >= 2 && b.PanicLog.Offset >= longVersion2) {
		c.chars(b.OSVersion[:])
		c.chars(b.MacOSVersion[:])
	}
	if b.Version >= 4 {
		c.chars(b.BootSession[:])
		c.u64(&b.RootsInstalled)
	}
	if b.Version >= 5 {
		c.section(&b.Ext)
	}
	if b.Version >= 6 {
		c.section(&b.Initiator)
	}
}
