package intake

import (
	gabi "debug/elf"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/internal/base/stream"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/container"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// object checks each section of an ELF file that carries a format.
func (in *Input) object(s *stream.Stream, head []byte) ([]rule.Finding, error) {
	header := slices.Clone(head[:min(len(head), elf.MaxHeaderSize)])
	object, err := elf.Open(s, in.Limits)
	var list findings.List
	if err != nil {
		err = list.AddRefusal(err)
		return findings.Quote(0, header, list.All()), err
	}
	defer object.Close()
	in.elf = object
	var missing []string
	checked := false
	for _, f := range in.Formats {
		if f.Section == "" || in.searching() || (in.Forced != nil && !in.foreign && in.Forced.Name != f.Name) {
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
	if checked {
		return list.All(), nil
	}
	if isProgram(object) {
		if found, err := in.program(s); err != nil || in.kind.Name != "" {
			return found, err
		}
	}
	return nil, in.bareObject(object, missing)
}

func isProgram(object *elf.Object) bool {
	return object.Type == gabi.ET_EXEC || object.Type == gabi.ET_DYN
}

// isOtherProgram recognises the programs of Windows and macOS, which Go builds with the
// same objects in them.
func isOtherProgram(head []byte) bool {
	const executable, library, signatureAt = 2, 6, 0x3c // MH_EXECUTE, MH_DYLIB, e_lfanew
	if startsWith(head, "MZ") && len(head) >= signatureAt+4 {
		return startsWith(head[min(uint64(parse.LittleEndian.Uint32(head[signatureAt:])), uint64(len(head))):], "PE\x00\x00")
	}
	fileType, _ := machOType(head)
	return fileType == executable || fileType == library
}

// program checks the BPF objects in a program, if it is to be searched. It counts as a
// container only if it has some.
func (in *Input) program(s *stream.Stream) ([]rule.Finding, error) {
	const keptInMemory = 32 * parse.MiB
	if in.Folder != "" && !in.InPrograms || !in.takesBTF() {
		return nil, nil
	}
	defer s.Keep(keptInMemory, in.Limits)()
	found, err := in.container(container.Program(), s)
	if in.members == 0 && len(found) == 0 {
		in.kind = container.Kind{}
	}
	return found, err
}
