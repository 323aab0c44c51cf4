// Package intake takes a file from its path to the rules of its format: it opens it,
// peels its layers off, and detects what is left. The members of a container go back to
// the caller, which hands each in again. The formats are known only from the table that
// the caller gives.
package intake

import (
	"context"
	"path/filepath"
	"sync/atomic"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/bootimage"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/container"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/flattened"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/unpack"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/internal/walk"
)

// An Input is the work on one file, or on one member.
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

	// Judge must call [Member.Check] with a new input. It is called on many goroutines.
	Judge func(*Member)
	// Workers has room for as many members as may be checked beside the walks through their files.
	Workers chan struct{}
	// Excludes, if set, picks members to pass over, by their names from "/".
	Excludes func(name string) bool
	// InPrograms has programs searched for BPF objects even if they were not named outright.
	InPrograms bool
	// HasBase is set if modules need no kernel from their container.
	HasBase bool

	progress
	content
}

// progress is where the work on an input stands.
type progress struct {
	at       *Layer
	packings []*unpack.Layer // those of this input that are open, outermost first
	rest     int64           // where a part of an initramfs has just ended

	member *Member // nil for a file
	family *family // nil until a container is met
	search search
	outset parse.Limits // as they were before any layer was opened
	size   int64        // of a file, or negative for a pipe
	stored atomic.Int64 // of a file, at least
}

// content is what an input has turned out to be.
type content struct {
	format    string
	innermost *Layer
	elf       *elf.Object
	stray     *stray // if that is known, but its layers are still to be finished
	foreign   bool   // it is not in the format that was forced
	damaged   bool   // as a packing or a container

	kind    container.Kind
	members int
	holder  *holder // nil until it is walked as a container
}

// name returns the path with slashes.
func (in *Input) name() string {
	if in.member != nil {
		return in.member.name
	}
	return filepath.ToSlash(in.Path)
}

func (in *Input) detect(head []byte) *Format {
	for i, f := range in.Formats {
		if f.Detect != nil && f.Detect(head) {
			return &in.Formats[i]
		}
	}
	return nil
}

func (in *Input) takesBTF() bool { return in.Forced == nil || in.Forced.InBootImage }

// peel takes the layers off s, and checks what is left. It is a [judge].
func (in *Input) peel(s *stream.Stream) ([]rule.Finding, error) {
	return in.withSequels(s, in.step)
}

// step takes one layer off s, or checks s if there is none left.
func (in *Input) step(s *stream.Stream) ([]rule.Finding, error) {
	if err := in.arrived(s); err != nil {
		return nil, err
	}
	head, err := s.Peek(0, stream.MaxPeek)
	switch {
	case err != nil:
		return nil, err
	case len(head) == 0 && (in.Forced == nil || !in.Forced.JudgesEmpty || in.member != nil):
		return nil, in.empty()
	}
	if kind, ok := in.sniffContainer(head); ok {
		in.streamed()
		return in.container(kind, s)
	}
	if packing, ok := unpack.Sniff(head); ok {
		return in.unpack(packing, s)
	}
	if flattened.Sniff(head) {
		return in.flattened(s)
	}
	detected := in.detect(head)
	isObject, isImage := detected == nil && elf.HasMagic(head), detected == nil && bootimage.Sniff(head)
	// What a folder holds in other formats is judged as what it is.
	if forced := in.Forced; forced != nil && in.Folder != "" {
		in.foreign = detected != nil && detected != forced || isObject && forced.Section == "" || isImage && !forced.InBootImage
	}
	switch forced := in.Forced != nil && !in.foreign; {
	case forced && in.Forced.Section != "" && elf.HasMagic(head), !forced && isObject:
		return in.object(s, head)
	case isImage && (in.takesBTF() || in.foreign) && (!in.searching() || in.sought().use != nil):
		return in.bootImage(s, head)
	case detected == nil:
		if packing, ok := in.sniffBase64(head); ok {
			return in.unpack(packing, s)
		}
	}
	// A container holds all sorts, so a format with a magic is not forced on what lacks it.
	if in.Forced != nil && !in.foreign && (in.member == nil || in.Forced.Detect == nil) {
		detected = in.Forced
	}
	if detected == nil || in.searching() {
		return in.unrecognised(s, head)
	}
	if in.format = detected.Name; detected.Streamed {
		in.streamed()
	}
	return detected.Check(s, in.Limits)
}

// sniffContainer leaves an ar archive to the format that is one, unless only bytes are sought.
func (in *Input) sniffContainer(head []byte) (_ container.Kind, ok bool) {
	kind, ok := container.Sniff(head)
	if ok && ar.Detect(head) && in.sought().use == nil {
		ok = in.detect(head) == nil && (in.Forced == nil || !in.Forced.IsAr || in.Folder != "")
	}
	return kind, ok
}

// sniffBase64 takes text for base64 only if it decodes to something known.
func (in *Input) sniffBase64(head []byte) (_ unpack.Packing, ok bool) {
	packing, decoded := unpack.SniffBase64(head, in.Limits)
	if in.Forced != nil && in.Forced.Detect == nil {
		return packing, len(decoded) > len(head)/4
	}
	_, packed := unpack.Sniff(decoded)
	_, contains := container.Sniff(decoded)
	return packing, packed || contains || flattened.Sniff(decoded) || elf.HasMagic(decoded) || bootimage.Sniff(decoded) || in.detect(decoded) != nil
}
