// Package intake takes a file from its path to the rules of its format: it opens it,
// peels its layers off, and detects what is left. It knows the formats only from the
// table that it is given.
package intake

import (
	"context"
	gabi "debug/elf"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/bootimage"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/flattened"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/internal/walk"
)

// An Input is the work on one file.
type Input struct {
	Context context.Context
	walk.Origin
	Limits parse.Limits
	// Formats are tried in their order.
	Formats []Format
	// Forced, if set, is the format that the file is said to have.
	Forced *Format
	// Progress, if set, hears of the bytes that are read.
	Progress func(n int)
	// Image, if set, is shown the memory of a kernel that is no ELF file.
	Image func([]byte)

	format string          // what the file turned out to be
	layers []*unpack.Layer // the packings that are open, outermost first
}

func (in *Input) detect(head []byte) *Format {
	for i, f := range in.Formats {
		if f.Detect != nil && f.Detect(head) {
			return &in.Formats[i]
		}
	}
	return nil
}

// peel takes one layer off s, or checks s if there is none left. The error is a
// refusal, a [noDumpError] or a failed read.
func (in *Input) peel(s *stream.Stream) ([]rule.Finding, error) {
	head, err := s.Peek(0, stream.MaxPeek)
	switch {
	case err != nil:
		return nil, err
	case len(head) == 0 && (in.Forced == nil || !in.Forced.JudgesEmpty):
		return nil, in.stray(findings.Refuse(empty, rule.Span{}, "the file is empty"))
	}
	if packing, ok := unpack.Sniff(head); ok {
		return in.unpack(packing, s)
	}
	if flattened.Sniff(head) {
		return in.flattened(s)
	}
	detected := in.detect(head)
	switch {
	case elf.HasMagic(head) && in.wantsSection(detected):
		return in.object(s, slices.Clone(head[:min(len(head), elf.MaxHeaderSize)]))
	case bootimage.Sniff(head) && detected == nil && (in.Forced == nil || in.Forced.InBootImage):
		return in.bootImage(s, head)
	case detected == nil:
		if packing, ok := in.sniffBase64(head); ok {
			return in.unpack(packing, s)
		}
	}
	if in.Forced != nil {
		detected = in.Forced
	}
	if detected == nil {
		return nil, in.unrecognised(head)
	}
	in.format = detected.Name
	if detected.Streamed {
		for _, layer := range in.layers {
			layer.Streamed()
		}
	}
	return detected.Check(s, in.Limits)
}

func (in *Input) unpack(packing unpack.Packing, s *stream.Stream) ([]rule.Finding, error) {
	if err := limit.Depth(in.Limits, len(in.layers)+1, rule.Span{}, "packings"); err != nil {
		return nil, err
	}
	layer := packing.Open(in.Context, s, in.Limits)
	defer layer.Close()
	in.layers = append(in.layers, layer)
	defer func() { in.layers = in.layers[:len(in.layers)-1] }()
	return layer.Finish(in.peel(layer.Stream))
}

// sniffBase64 takes text for base64 only if it decodes to something known.
func (in *Input) sniffBase64(head []byte) (_ unpack.Packing, ok bool) {
	packing, decoded := unpack.SniffBase64(head)
	if in.Forced != nil && in.Forced.Detect == nil {
		return packing, len(decoded) > len(head)/4
	}
	_, packed := unpack.Sniff(decoded)
	return packing, packed || flattened.Sniff(decoded) || elf.HasMagic(decoded) || bootimage.Sniff(decoded) || in.detect(decoded) != nil
}

// wantsSection reports whether an ELF file is to be searched for a section, rather
// than be checked itself.
func (in *Input) wantsSection(detected *Format) bool {
	if in.Forced != nil {
		return in.Forced.Section != ""
	}
	return detected == nil
}

// object checks each section of an ELF file that carries a format.
func (in *Input) object(s *stream.Stream, header []byte) ([]rule.Finding, error) {
	object, err := elf.Open(s, in.Limits)
	var list findings.List
	if err != nil {
		err = list.AddRefusal(err)
		return findings.Quote(0, header, list.All()), err
	}
	defer object.Close()
	var missing []string
	checked := false
	for _, f := range in.Formats {
		if f.Section == "" || (in.Forced != nil && in.Forced.Name != f.Name) {
			continue
		}
		section := object.Section(f.Section)
		if section == nil || section.Type == gabi.SHT_NOBITS {
			missing = append(missing, f.Section)
			continue
		}
		if !checked {
			in.format, checked = f.Name, true
		}
		found, err := f.CheckObject(object, in.Limits)
		list.Add(found...)
		if err := list.AddRefusal(err); err != nil {
			return list.All(), err
		}
	}
	if !checked {
		return nil, in.NoDump("an ELF file with no "+strings.Join(missing, " or ")+" section",
			"build BPF programs with -g and kernels with CONFIG_DEBUG_INFO_BTF, and do not strip the section")
	}
	return list.All(), nil
}
