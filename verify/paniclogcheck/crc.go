package paniclogcheck

import (
	"hash/crc32"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

var crcRules = []*rule.Rule{badCRC, noCRC}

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
)

// What a Mac's CRC can cover, besides the whole file.
const (
	extendedBufferSize = 0x13ff80 // of which the coprocessor is sent only the used part
	smallBufferCovered = 12288
	smallBufferSize    = smallBufferCovered + 56
)

func (c *checker) crc(b *paniclog.Buffer, data []byte) {
	sum, field := checksum(data), rule.Span{Offset: 4, Length: 4}
	switch {
	case sum == b.CRC:
	case b.Platform == paniclog.MacOS && b.CRC == 0:
		c.Report(noCRC, field, "the CRC is 0, so the content is not verified")
	case b.Platform == paniclog.MacOS && matchesMacOSRange(b, data, sum):
	default:
		c.Report(badCRC, field, "the CRC is %#08x, but the %s from offset %d on give %#08x",
			b.CRC, text.Bytes(len(data)-paniclog.CRCStart), paniclog.CRCStart, sum)
	}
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
