package main

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"fmt"
	"io/fs"
)

// collect returns the distinct BPF objects with BTF in a tree. One that is embedded in a
// program, as a skeleton is, has its offset after the file's name.
func collect(tree fs.FS) (names []string, objects [][]byte, err error) {
	seen := map[string]bool{}
	err = fs.WalkDir(tree, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		data, err := fs.ReadFile(tree, path)
		for at := range data {
			object := objectAt(data[at:])
			if object == nil || seen[string(object)] {
				continue
			}
			name := path
			if at > 0 {
				name = fmt.Sprintf("%s@%d", path, at)
			}
			names, objects, seen[string(object)] = append(names, name), append(objects, object), true
		}
		return err
	})
	return names, objects, err
}

// objectAt returns the little-endian object that starts the data, or nil.
func objectAt(data []byte) []byte {
	if !bytes.HasPrefix(data, []byte(elf.ELFMAG+"\x02\x01")) {
		return nil
	}
	var header elf.Header64
	if _, err := binary.Decode(data, binary.LittleEndian, &header); err != nil || elf.Machine(header.Machine) != elf.EM_BPF {
		return nil
	}
	file, err := elf.NewFile(bytes.NewReader(data))
	if err != nil || file.Section(".BTF") == nil {
		return nil
	}
	end := header.Shoff + uint64(header.Shnum)*uint64(header.Shentsize)
	for _, s := range file.Sections {
		if s.Type != elf.SHT_NOBITS {
			end = max(end, s.Offset+s.FileSize)
		}
	}
	return data[:min(end, uint64(len(data)))]
}
