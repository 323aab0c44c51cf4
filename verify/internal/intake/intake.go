package verify

import (
	gabi "debug/elf"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/bootimage"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// input peels one layer off s, or checks s if there is none left. The error is a
// refusal, a [noDumpError] or a failed read.
func (c *check) input(s *stream.Stream) ([]rule.Finding, error) {
	head, err := s.Peek(0, stream.MaxPeek)
	switch {
	case err != nil:
		return nil, err
	case len(head) == 0 && !c.asksKernel():
		return nil, c.stray(findings.Refuse(empty, rule.Span{}, "the file is empty"))
	}
	if packing, ok := unpack.Sniff(head); ok {
		return c.unpack(packing, s)
	}
	detected := detect(head)
	switch {
	case elf.HasMagic(head) && c.wantsSection(detected):
		return c.object(s, slices.Clone(head[:min(len(head), elf.MaxHeaderSize)]))
	case bootimage.Sniff(head) && detected == nil && (c.forced == nil || c.forced.name == BTF):
		return c.bootImage(s, head)
	case detected == nil:
		if packing, ok := c.sniffBase64(head); ok {
			return c.unpack(packing, s)
		}
	}
	if c.forced != nil {
		detected = c.forced
	}
	if detected == nil {
		return nil, c.unrecognised(head)
	}
	c.report.Format = detected.name
	if detected.streamed {
		for _, layer := range c.layers {
			layer.Streamed()
		}
	}
	return detected.check(c, s)
}

func (c *check) unpack(packing unpack.Packing, s *stream.Stream) ([]rule.Finding, error) {
	if err := limit.Depth(c.Limits, len(c.layers)+1, rule.Span{}, "packings"); err != nil {
		return nil, err
	}
	layer := packing.Open(c.ctx, s, c.Limits)
	defer layer.Close()
	c.layers = append(c.layers, layer)
	defer func() { c.layers = c.layers[:len(c.layers)-1] }()
	return layer.Finish(c.input(layer.Stream))
}

// sniffBase64 takes text for base64 only if it decodes to something known.
func (c *check) sniffBase64(head []byte) (_ unpack.Packing, ok bool) {
	packing, decoded := unpack.SniffBase64(head)
	if c.forced != nil && c.forced.detect == nil {
		return packing, len(decoded) > len(head)/4
	}
	_, packed := unpack.Sniff(decoded)
	return packing, packed || elf.HasMagic(decoded) || bootimage.Sniff(decoded) || detect(decoded) != nil
}

// wantsSection reports whether an ELF file is to be searched for a section, rather
// than be checked itself.
func (c *check) wantsSection(detected *format) bool {
	if c.forced != nil {
		return c.forced.section != ""
	}
	return detected == nil
}

// object checks each section of an ELF file that carries a format.
func (c *check) object(s *stream.Stream, header []byte) ([]rule.Finding, error) {
	object, err := elf.Open(s, c.Limits)
	var list findings.List
	if err != nil {
		err = list.AddRefusal(err)
		return findings.Quote(0, header, list.All()), err
	}
	defer object.Close()
	var missing []string
	checked := false
	for _, f := range formats() {
		if f.section == "" || (c.forced != nil && c.forced.name != f.name) {
			continue
		}
		section := object.Section(f.section)
		if section == nil || section.Type == gabi.SHT_NOBITS {
			missing = append(missing, f.section)
			continue
		}
		if !checked {
			c.report.Format, checked = f.name, true
		}
		found, err := f.checkSection(c, object, section)
		list.Add(found...)
		if err := list.AddRefusal(err); err != nil {
			return list.All(), err
		}
	}
	if !checked {
		return nil, c.noDump("an ELF file with no "+strings.Join(missing, " or ")+" section",
			"build BPF programs with -g and kernels with CONFIG_DEBUG_INFO_BTF, and do not strip the section")
	}
	return list.All(), nil
}
