package paniclogcheck

import (
	"bytes"
	"hash/crc32"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var crcRules = []*rule.Rule{badCRC, noCRC, corefileCopy, unflushed}

var (
	badCRC = &rule.Rule{
		ID: "paniclog.crc", Severity: rule.Error, Source: "XNU, pexpert/arm/pe_init.c and osfmk/i386/AT386/model_dep.c",
		Summary: "The header has the CRC-32 of the buffer from offset 8 on, free space included.",
		Why:     "It is all that protects the log text and the ext log. If it fails, any byte may be wrong.",
		Hint:    "the buffer was changed after its last flush, or the copy is not the whole panic region: free space counts too",
	}
	noCRC = &rule.Rule{
		ID: "paniclog.no-crc", Severity: rule.Warning, Source: "XNU, osfmk/i386/AT386/model_dep.c",
		Summary: "A macOS header has a CRC.",
		Why:     "Without one, damage to the text goes unnoticed.",
		Hint:    "a Mac without a T2 coprocessor never computes it",
	}
	corefileCopy = &rule.Rule{
		ID: "paniclog.corefile-copy", Severity: rule.Warning, Source: "XNU, osfmk/kdp/kdp_core.c, do_kern_dump",
		Summary: "The file is the whole buffer, not the start of it that a corefile has as panic_region.",
		Why:     "The CRC covers the bytes that such a copy lacks, so damage to the text goes unnoticed. Any ext log is among them.",
		Hint:    "the kernel saves it so; the header and the stackshot were checked",
	}
	unflushed = &rule.Rule{
		ID: "paniclog.unflushed", Severity: rule.Warning, Source: "XNU, osfmk/kern/debug.c, debugger_collect_diagnostics",
		Summary: "No text follows the other log that its length and the CRC leave out.",
		Why:     "That text is not verified, and a reader that sums the buffer as it is takes all of it for damaged.",
		Hint:    "the kernel prints its last lines without a flush, so the buffer was probably read by a debugger",
	}
)

// What a Mac's CRC can cover, besides the whole file.
const (
	extendedBufferSize = 0x13ff80 // of which the coprocessor is sent only the used part
	smallBufferCovered = 12288
	smallBufferSize    = smallBufferCovered + 56
)

func (c *checker) crc(b *paniclog.Buffer, data []byte) {
	field := rule.Span{Offset: 4, Length: 4}
	switch late := lateText(b); {
	case b.FromCorefile:
		lacks := "the last " + text.Bytes(b.OtherLog.Span().End()-b.Size).String() + " of the other log"
		if b.Ext.Length > 0 {
			lacks += " and the ext log"
		}
		c.Report(corefileCopy, b.OtherLog.Field, "this is a corefile's copy of the buffer: it lacks %s, and its CRC cannot be verified", lacks)
	case isSealed(b, data):
	case b.Platform == paniclog.MacOS && b.CRC == 0:
		c.Report(noCRC, field, "the CRC is 0, so the content is not verified")
	case late.Length > 0 && isSealed(b, slices.Concat(data[:late.Offset], make([]byte, late.Length), data[late.End():])):
		c.Report(unflushed, late, "the other log is followed by %s of text that came after the last flush; the CRC holds without it", text.Bytes(late.Length))
	default:
		c.Report(badCRC, field, "the CRC is %#08x, but the %s from offset %d on give %#08x",
			b.CRC, text.Bytes(len(data)-paniclog.CRCStart), paniclog.CRCStart, checksum(data))
	}
}

// lateText returns where whole lines follow the other log. No flipped bit makes one.
func lateText(b *paniclog.Buffer) rule.Span {
	misc, _ := b.MiscData()
	lines := cursor.UntilNUL(misc.Data)
	if !bytes.HasSuffix(lines, []byte("\n")) {
		return rule.Span{}
	}
	return rule.Span{Offset: misc.Offset, Length: int64(len(lines))}
}

func isSealed(b *paniclog.Buffer, data []byte) bool {
	sum := checksum(data)
	return sum == b.CRC || (b.Platform == paniclog.MacOS && matchesMacOSRange(b, data, sum))
}

func checksum(data []byte) uint32 { return crc32.ChecksumIEEE(data[paniclog.CRCStart:]) }

// matchesMacOSRange tries the other ranges, given the sum of the whole file.
func matchesMacOSRange(b *paniclog.Buffer, data []byte, sum uint32) bool {
	if len(data) >= smallBufferCovered && checksum(data[:smallBufferCovered]) == b.CRC && cursor.AllZero(data[min(len(data), smallBufferSize):]) {
		return true
	}
	flushed := b.HeaderSize()
	for _, s := range b.Sections() {
		flushed = max(flushed, s.Span().End())
	}
	if b.Version <= 2 && checksum(data[:flushed]) == b.CRC { // xnu-4570.20
		return true
	}
	zeros := make([]byte, 4<<10)
	for missing := extendedBufferSize - len(data); missing > 0; missing -= len(zeros) {
		sum = crc32.Update(sum, crc32.IEEETable, zeros[:min(missing, len(zeros))])
	}
	return sum == b.CRC
}
