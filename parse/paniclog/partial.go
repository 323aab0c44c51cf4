package paniclog

import (
	"bytes"
	"slices"
)

// The flags of the embedded header that change how a buffer is read.
const (
	nestedPanic = 0x40
	// A stackshot that fails midway does not clear what it took from the buffer's end.
	stackshotAborted = 0x8 | 0x10 | 0x20
)

// An Arm kernel takes the length of its copy right after it has logged corefileMark. It
// logs one more line, of some 50 bytes, and flushes the header before it copies.
const (
	corefileMark     = "Writing local cores...\n"
	mostAfterTheMark = 128
	corefileVersion  = 4 // xnu-8792
)

// isCorefileCopy reports whether data ends where do_kern_dump ends the file panic_region.
func (b *Buffer) isCorefileCopy(data []byte) bool {
	other := b.OtherLog.Span()
	lost := other.End() - b.Size
	return b.Platform == Embedded && b.Version >= corefileVersion && 0 < lost && lost <= mostAfterTheMark &&
		other.Offset > 0 && bytes.HasSuffix(data[min(other.Offset, b.Size):], []byte(corefileMark))
}

// mayPassTheEnd reports whether the kernel itself lets a section end after the file.
func (b *Buffer) mayPassTheEnd(s *Section) bool {
	switch s {
	case &b.PanicLog: // a nested panic stores its end as its length
		return b.Platform == Embedded && b.Flags&nestedPanic != 0 && s.Offset <= s.Length && int64(s.Length) <= b.Size
	case &b.OtherLog:
		return b.FromCorefile
	case &b.Ext:
		return b.FromCorefile && s.Span().Offset >= b.OtherLog.Span().End()
	}
	return false
}

// MiscData returns what XNU's documents call misc data: bytes that no section covers,
// right after the other log. What the kernel prints after its last flush lies there.
func (b *Buffer) MiscData() (_ Litter, ok bool) {
	i := slices.IndexFunc(b.Litter, func(run Litter) bool { return run.Offset == b.OtherLog.Span().End() })
	if i < 0 || b.OtherLog.Offset == 0 {
		return Litter{}, false
	}
	return b.Litter[i], true
}
