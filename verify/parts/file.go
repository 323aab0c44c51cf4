package parts

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify"
)

// A format is one row of the table of formats.
type format struct {
	// section is the ELF section that carries it, if any does.
	section string
	// inside is nil if the model has nothing of the format.
	inside func() List
}

func formats(m verify.Model) []format {
	return []format{
		{btf.SectionName, of(m.BTF, btfParts)},
		{btf.ExtSectionName, of(m.BTFExt, extParts)},
		{libinfo.SectionName, of(m.LibInfo, libInfoParts)},
		{"", of(m.Core, coreParts)},
		{"", of(m.KDump, kdumpParts)},
		{"", of(m.JobArchive, func(*zxdump.Holder) List { return archiveParts(m.Frame.JobMembers) })},
		{"", of(m.KCData, bufferParts)},
		{"", of(m.PanicLog, panicLogParts)},
	}
}

func of[Model any](model *Model, parts func(*Model) List) func() List {
	if model == nil {
		return nil
	}
	return func() List { return parts(model) }
}

// Of returns the outermost parts of a file. A [Member] with nothing inside has a model of
// its own, which [verify.Options.Member] gives for that of a container.
func Of(m verify.Model) List {
	m.Frame = cmp.Or(m.Frame, &verify.Frame{Size: -1})
	chains := [][]verify.Layer{m.Frame.Layers}
	if len(m.Frame.Members) > 0 {
		chains = nil
		for _, member := range m.Frame.Members {
			chains = append(chains, member.Layers)
		}
	}
	return layerParts(chains, between(0, m.Frame.Size), contentParts(m))
}

// contentParts lists what lies inside all layers.
func contentParts(m verify.Model) List {
	if m.Frame.Object != nil && len(m.Frame.Members) == 0 {
		return objectParts(m.Frame.Object, formats(m))
	}
	for _, f := range formats(m) {
		if f.inside != nil {
			return f.inside()
		}
	}
	return List{}
}

const memberPrefix = "member "

// layerParts lists the first layers of some chains, with the rest of each inside. They lie
// in the given bytes, whose length is negative if it is not known. The content lies at the
// end of a chain, and counts from the start of that.
func layerParts(chains [][]verify.Layer, in rule.Span, content List) List {
	if chains = slices.DeleteFunc(chains, func(c []verify.Layer) bool { return len(c) == 0 }); len(chains) == 0 {
		return content.Moved(in.Offset)
	}
	var all []Part
	for len(chains) > 0 {
		layer := chains[0][0]
		var rest [][]verify.Layer
		for ; len(chains) > 0 && chains[0][0] == layer; chains = chains[1:] {
			rest = append(rest, chains[0][1:])
		}
		p := Part{Span: claim(uint64(layer.Offset), uint64(layer.Length)), Kind: Data, Name: layer.Name, Layer: layer.Name}
		inner := p.Span
		if name, ok := strings.CutPrefix(layer.Name, memberPrefix); ok {
			p.Kind, p.Name = Member, name
		} else if p.Length == farthest { // it takes all that is left
			p.Length = max(in.End()-p.Offset, 0)
			inner.Length = p.Length
		}
		if layer.Packed {
			p, inner = packed(p, layer.Size), between(0, layer.Size)
		}
		if inside := layerParts(rest, inner, content); inside.Len > 0 {
			p.Inside = func() List { return inside }
		}
		all = append(all, p)
	}
	return sorted(all)
}

func packed(p Part, size int64) Part {
	if p.Kind, p.Size = Packed, size; size >= 0 {
		p.Detail = "unpacks to " + text.Size(size).String()
	}
	return p
}
