package peers

import (
	"bytes"
	gabi "debug/elf"
	"io"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// ReadWithDebugELF opens a file with Go's debug/elf, and reads every segment to its end.
func ReadWithDebugELF(data []byte) error {
	f, err := gabi.NewFile(bytes.NewReader(data))
	if err != nil {
		return err
	}
	for _, p := range f.Progs {
		if _, err := io.CopyN(io.Discard, p.Open(), int64(p.Filesz)); err != nil {
			return err
		}
	}
	return nil
}

// FuzzDebugELF compares the segments of a core, or the sections and symbols of an object.
func FuzzDebugELF(data []byte) int {
	var object *elf.Object
	var dump *core.File
	var err, coreErr error
	proportionate(data, func() {
		object, err = elf.Open(bytes.NewReader(data), parse.Limits{})
		dump, coreErr = core.Parse(bytes.NewReader(data), parse.Limits{})
	})
	if err == nil {
		defer object.Close()
	}
	if err != nil && coreErr != nil {
		return 0
	}
	theirs, theirErr := gabi.NewFile(bytes.NewReader(data))
	if theirErr != nil {
		return 0
	}
	if coreErr == nil {
		compareHeader(dump.Header, theirs)
		compareSegments(dump, theirs)
	}
	if err == nil {
		compareHeader(object.Header, theirs)
		compareSections(object, theirs)
	}
	return 1
}

func compareHeader(ours elf.Header, theirs *gabi.File) {
	agree("big-endian", ours.Order == parse.BigEndian, theirs.Data == gabi.ELFDATA2MSB)
	agree("header", theirs.FileHeader, gabi.FileHeader{
		Class: ours.Class, OSABI: ours.OSABI, ABIVersion: ours.ABIVersion, Type: ours.Type, Machine: ours.Machine, Entry: ours.Entry,
		Version: gabi.EV_CURRENT, Data: theirs.Data, ByteOrder: theirs.ByteOrder,
	})
}

func compareSegments(ours *core.File, theirs *gabi.File) {
	const pnXNum = 0xffff // which debug/elf takes for the count
	if ours.Phnum != pnXNum {
		agree("segments", len(ours.Segments), len(theirs.Progs))
	}
	for i, p := range ours.Segments[:min(len(ours.Segments), len(theirs.Progs))] {
		agree("segment", gabi.ProgHeader{
			Type: p.Type, Flags: p.Flags, Off: p.Offset, Vaddr: p.Vaddr, Paddr: p.Paddr, Filesz: p.Filesz, Memsz: p.Memsz, Align: p.Align,
		}, theirs.Progs[i].ProgHeader)
	}
}

// longName is from where on we cut a name.
const longName = 1024

func compareSections(ours *elf.Object, theirs *gabi.File) {
	agree("sections", len(ours.Sections), len(theirs.Sections))
	compressed := false
	for i := range ours.Sections {
		s, their := &ours.Sections[i], theirs.Sections[i].SectionHeader
		if s.Flags&gabi.SHF_COMPRESSED != 0 { // it gives those of the unpacked content
			compressed, their.Size, their.Addralign = true, s.Size, s.Addralign
		}
		compressed = compressed || bytes.HasPrefix(ours.Name(s), []byte(".zdebug"))
		agree("section", gabi.SectionHeader{
			Name: their.Name, Type: s.Type, Flags: s.Flags, Addr: s.Addr, Offset: s.Offset, Size: s.Size, FileSize: s.Size,
			Link: s.Link, Info: s.Info, Addralign: s.Addralign, Entsize: s.Entsize,
		}, their)
	}
	if !compressed {
		compareNames(ours, theirs)
	}
}

func compareNames(ours *elf.Object, theirs *gabi.File) {
	// It gives no name where the table lacks a final NUL, and we the rest of the table.
	sameName := func(ours []byte, theirs string) {
		if theirs != "" && len(theirs) < longName {
			agree("name", string(ours), theirs)
		}
	}
	for i := range ours.Sections {
		sameName(ours.Name(&ours.Sections[i]), theirs.Sections[i].Name)
	}
	symbols, err := ours.Symbols()
	if err != nil || len(symbols) == 0 {
		return
	}
	theirSymbols, err := theirs.Symbols()
	if err != nil {
		return
	}
	agree("symbols", len(symbols), len(theirSymbols))
	for i, s := range symbols {
		their := theirSymbols[i]
		sameName(s.Name, their.Name)
		agree("symbol", [4]uint64{s.Value, s.Size, uint64(gabi.ST_INFO(s.Bind, s.Type)), uint64(s.Section)},
			[4]uint64{their.Value, their.Size, uint64(their.Info), uint64(their.Section)})
	}
}
