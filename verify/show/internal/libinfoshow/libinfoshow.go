// Package libinfoshow decodes Unikraft's .uk_libinfo section for people and scripts.
package libinfoshow

import (
	"bytes"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// maxConfig bounds the configurations that are unpacked for one section. A real
// one has some 20 KiB.
const maxConfig = 16 << 20

// A decoder turns records into values.
type decoder struct {
	section  *libinfo.Section
	gzip     gzip.Reader
	unpacked int64
}

func (d *decoder) options(r libinfo.Record) (names []string, ok bool) {
	options, ok := r.Options(d.section.Order)
	if r.Type != libinfo.CompileOpts || !ok {
		return nil, false
	}
	return text.FlagNames(options, "PIE", "DCE", "LTO"), true
}

func (d *decoder) config(r libinfo.Record) (config []byte, ok bool) {
	if r.Type != libinfo.UKConfigGz {
		return r.Data, r.Type == libinfo.UKConfig
	}
	if d.unpacked >= maxConfig || d.gzip.Reset(bytes.NewReader(r.Data)) != nil {
		return nil, false
	}
	config, err := io.ReadAll(io.LimitReader(&d.gzip, maxConfig-d.unpacked))
	d.unpacked += int64(len(config))
	return config, err == nil && d.unpacked < maxConfig
}

// each calls visit for the headers that pass the test.
func (d *decoder) each(test func(*libinfo.Header) bool, visit func(*libinfo.Header)) {
	for i := range d.section.Headers {
		if h := &d.section.Headers[i]; test(h) {
			visit(h)
		}
	}
}

func isLibrary(h *libinfo.Header) bool { return h.Version == libinfo.Version1 && !h.IsGlobal() }
func isUnknown(h *libinfo.Header) bool { return h.Version != libinfo.Version1 }

// Text writes the global information, then each library.
func Text(out *emit.Text, section *libinfo.Section) {
	d := decoder{section: section}
	records := func(h *libinfo.Header) {
		out.Indented(func() {
			for _, r := range h.Records {
				d.recordText(out, r)
			}
		})
	}
	d.each((*libinfo.Header).IsGlobal, func(h *libinfo.Header) {
		out.Line("global information")
		records(h)
	})
	d.each(isLibrary, func(h *libinfo.Header) {
		name, _ := h.Name()
		out.Line("library %s", name)
		records(h)
	})
	d.each(isUnknown, func(h *libinfo.Header) {
		out.Line("header of unknown version %d: %s", h.Version, text.Bytes(len(h.Body)))
	})
}

func (d *decoder) recordText(out *emit.Text, r libinfo.Record) {
	if r.Type.IsString() {
		out.Line("%s: %s", r.Type, r.Text())
	} else if names, ok := d.options(r); ok {
		if len(names) == 0 {
			names = []string{"none"}
		}
		out.Line("%s: %s", r.Type, strings.Join(names, ", "))
	} else if config, ok := d.config(r); ok {
		out.Line("%s:", r.Type)
		out.Indented(func() { out.Block(string(config)) })
	} else {
		out.Line("%s: %s: %x", r.Type, text.Bytes(len(r.Data)), r.Data)
	}
}

// JSON writes what [Text] does, as one object.
func JSON(out *emit.JSON, section *libinfo.Section) {
	d := decoder{section: section}
	header := func(h *libinfo.Header) {
		out.Object(func() {
			if name, ok := h.Name(); ok {
				out.Key("name").String(string(name))
			}
			out.Key("version").Uint(uint64(h.Version))
			if isUnknown(h) {
				out.Key("base64").Base64(h.Body)
				return
			}
			out.Key("records").Array(func() {
				for _, r := range h.Records {
					out.Object(func() { d.recordJSON(out, r) })
				}
			})
		})
	}
	out.Object(func() {
		out.Key("byte_order").String(section.Order.String())
		out.Key("global").Array(func() { d.each((*libinfo.Header).IsGlobal, header) })
		out.Key("libraries").Array(func() { d.each(isLibrary, header) })
		out.Key("unknown").Array(func() { d.each(isUnknown, header) })
	})
}

func (d *decoder) recordJSON(out *emit.JSON, r libinfo.Record) {
	out.Key("type").String(r.Type.String())
	if r.Type.IsString() {
		out.Key("text").String(string(r.Text()))
	} else if names, ok := d.options(r); ok {
		out.Key("options").Strings(names)
	} else if config, ok := d.config(r); ok {
		out.Key("text").String(string(config))
	} else {
		out.Key("base64").Base64(r.Data)
	}
}
