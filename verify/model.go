package verify

import (
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
	"github.com/dumpcheck/dumpcheck/verify/internal/intake"
	"github.com/dumpcheck/dumpcheck/verify/paniclogcheck"
)

// A Model is what the parser read. The field for the file's format is set, and for
// a damaged file holds as much as could be read.
type Model struct {
	Core       *core.File
	BTF        *btf.Spec
	BTFExt     *btfcheck.Ext // beside BTF, for an object that has .BTF.ext
	LibInfo    *libinfo.Section
	KCData     *kcdata.Buffer
	PanicLog   *paniclogcheck.Model
	JobArchive *zxdump.Holder // without memory
	KDump      *kdump.File
	// Frame is set for any file that was looked at, even one that is no dump.
	Frame *Frame
}

// A Frame is what lies around a model in its file.
type Frame struct {
	// Size is that of the file, or negative if it came through a pipe.
	Size int64
	// Layers are those that were taken off on the way to the model, outermost first.
	Layers []Layer
	// Object is the ELF file whose sections were looked at, if there was one. It is closed.
	Object *elf.Object
	// Members is set for a container, unless [Options.Member] has chosen one.
	Members []Member
	// JobMembers are those of a job archive itself, and not of the archives in it.
	JobMembers []ar.Member
}

// A Layer is a packing, a boot image or a member.
type Layer struct {
	// Name is as in a finding's Within.
	Name string
	// Span is where it lies, counted like a finding's. It may reach past the end.
	rule.Span
	// Packed is set if the bytes inside have offsets of their own.
	Packed bool
	// Size is what a packing gave, or negative if that is not known.
	Size int64
}

func (c *check) framedModel(result intake.Result) Model {
	m := c.model
	m.Frame = &Frame{Size: result.Size, Layers: layersTo(result.Innermost), Object: result.Object, JobMembers: c.jobMembers}
	return m
}

func layersTo(innermost *intake.Layer) (layers []Layer) {
	for _, l := range innermost.Chain() {
		layers = append(layers, Layer{Name: l.Name, Span: l.Place().Span, Packed: l.Packed, Size: l.Size})
	}
	return layers
}
