package intake

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/bootimage"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// bootImage checks the BTF of the kernel in a boot image.
func (in *Input) bootImage(s *stream.Stream, head []byte) ([]rule.Finding, error) {
	payload, wraps := bootimage.Payload(head)
	if !wraps {
		return in.flatImage(s)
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
		return nil, findings.Refuse(unpack.Unknown, rule.Span{Offset: payload.Offset, Length: 4},
			"the boot image's kernel starts with % x, which is none of gzip, zstd, xz, lzma, lz4, lzo and bzip2", start[:4])
	case payload.SizeFollows && packing.Name != "gzip":
		payload.Length -= 4
	}
	return in.inside("boot image", payload.Span, false, s.Section(payload.Offset, payload.Length), func(kernel *stream.Stream) ([]rule.Finding, error) {
		return in.withSequels(kernel, func(s *stream.Stream) ([]rule.Finding, error) { return in.unpack(packing, s) })
	})
}

func (in *Input) flatImage(s *stream.Stream) ([]rule.Finding, error) {
	image, err := s.LoadAll(in.Limits)
	if err != nil {
		return nil, err
	}
	span, ok := bootimage.FindBTF(image)
	if !ok {
		return nil, in.NoDump("a flat boot image with no BTF",
			"build Linux with CONFIG_DEBUG_INFO_BTF; for Unikraft, check the .dbg file beside the image")
	}
	if in.Image != nil {
		in.Image(image)
	}
	btf := in.Formats[slices.IndexFunc(in.Formats, func(f Format) bool { return f.InBootImage })]
	in.format = btf.Name
	return in.inside("boot image", span, false, stream.Of(image[span.Offset:span.End()]), func(types *stream.Stream) ([]rule.Finding, error) {
		return btf.Check(types, in.Limits)
	})
}
