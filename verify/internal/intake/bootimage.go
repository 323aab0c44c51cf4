package verify

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/bootimage"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// bootImage checks the BTF of the kernel in a boot image.
func (c *check) bootImage(s *stream.Stream, head []byte) ([]rule.Finding, error) {
	payload, wraps := bootimage.Payload(head)
	if !wraps {
		return c.flatImage(s)
	}
	start, err := s.Peek(payload.Offset, unpack.HeadSize)
	if err != nil {
		return nil, err
	}
	packing, known := unpack.Sniff(start)
	switch {
	case len(start) < unpack.HeadSize:
		return nil, findings.Refuse(cutImage, payload.Claim, "the boot image is cut short: it ends before its kernel, which starts at byte %s",
			text.Number(payload.Offset))
	case !known:
		return nil, findings.Refuse(unknownPacking, rule.Span{Offset: payload.Offset, Length: 4},
			"the boot image's kernel starts with % x, which is none of gzip, zstd, xz, lz4 and bzip2", start[:4])
	case payload.SizeFollows && packing.Name != "gzip":
		payload.Length -= 4
	}
	found, err := c.unpack(packing, s.Section(payload.Offset, payload.Length))
	return findings.Within("boot image", payload.Offset, found), err
}

func (c *check) flatImage(s *stream.Stream) ([]rule.Finding, error) {
	image, err := s.LoadAll(c.Limits)
	if err != nil {
		return nil, err
	}
	span, ok := bootimage.FindBTF(image)
	if !ok {
		return nil, c.noDump("a flat boot image with no BTF",
			"build Linux with CONFIG_DEBUG_INFO_BTF; for Unikraft, check the .dbg file beside the image")
	}
	c.report.Format = BTF
	found, err := c.btf(stream.Of(image[span.Offset:span.End()]))
	return findings.Within("boot image", span.Offset, found), err
}
