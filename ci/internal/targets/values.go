package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	cilium "github.com/cilium/ebpf/btf"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

const poison = "poison"

// specs returns a kernel's own types, and its module's if that has any.
func (k kernel) specs() (own, module *btf.Spec) {
	read := func(path string) *btf.Spec {
		report, _ := verify.File(context.Background(), path, verify.Options{KeepModel: true, Base: must(verify.LoadBase(context.Background(), k.Name(), parse.Limits{}))})
		return report.Model.BTF // which is nil after an error
	}
	return read(k.Name()), read(filepath.Join(k.folder, "veth.ko"))
}

func ciliumTypes(k kernel) []*cilium.Spec {
	own, module := k.specs()
	types := []*cilium.Spec{must(cilium.LoadSpecFromReader(bytes.NewReader(own.Bytes())))}
	if module != nil {
		types = append(types, must(cilium.LoadSplitSpecFromReader(bytes.NewReader(module.Bytes()), types[0])))
	}
	return types
}

// compareValues holds what each relocation comes to against cilium/ebpf, and against libbpf
// wherever that got to it.
func (t *trial) compareValues(k kernel, o object, libbpf map[string]string, peer []*cilium.Spec) {
	report, _ := verify.Bytes(context.Background(), o.data, verify.Options{KeepModel: true, Targets: []*verify.Target{k.Target}}) // it was checked before
	ext := report.Model.BTFExt
	if ext == nil || ext.Relocations.Blocks == nil {
		return
	}
	local, theirs, err := cilium.LoadSpecAndExtInfosFromReader(bytes.NewReader(o.data))
	succeed(err)
	answers := ext.Targets[0].Relocations
	for _, block := range ext.Relocations.Blocks {
		for i, r := range block.Records {
			ours := poison
			if answers[0].Failure == "" {
				ours = fmt.Sprint(answers[0].Value)
			}
			answers = answers[1:]
			second := askCilium(theirs.CORERelos[name(ext, block.Section)][i].Relo, local, peer)
			first, asked := libbpf[fmt.Sprint(functionOf(ext, block.Section, r), " ", i)]
			// libbpf also poisons a load that cannot follow its field's size.
			agrees := first == ours || first == poison && second == ours
			difference := fmt.Sprint(r.Kind, ours, second)
			t.settled[difference] = t.settled[difference] || asked && agrees
			switch {
			case asked && !agrees, second != ours && !t.settled[difference]:
				t.disagree("%s %s: %s (kind %d) is %s, but %q in libbpf and %s in cilium/ebpf", k.Release(), o.name, ext.Subject(r), r.Kind, ours, first, second)
			case second != ours:
				t.tally["relocations: not as in cilium/ebpf, in a way in which libbpf sides with us"]++
				if t.verbose {
					fmt.Printf("%s %s: %s (kind %d) is %s, but %s in cilium/ebpf\n", k.Release(), o.name, ext.Subject(r), r.Kind, ours, second)
				}
			case asked:
				t.tally["relocations: as in libbpf and cilium/ebpf"]++
			default:
				t.tally["relocations: as in cilium/ebpf, where libbpf did not get to them"]++
			}
		}
	}
}

func askCilium(r *cilium.CORERelocation, local *cilium.Spec, targets []*cilium.Spec) string {
	fixups, err := cilium.CORERelocate([]*cilium.CORERelocation{r}, targets, binary.LittleEndian, local.TypeID)
	if err != nil {
		return poison
	}
	words := strings.FieldsFunc(fixups[0].String(), func(c rune) bool { return c == '=' || c == '>' })
	return words[len(words)-1]
}

func name(ext *btfcheck.Ext, offset btf.NameOffset) string {
	return string(ext.Types.Name(offset, 1024))
}

func functionOf(ext *btfcheck.Ext, section btf.NameOffset, r btf.Relocation) string {
	for _, block := range ext.Funcs.Blocks {
		for _, f := range slices.Backward(block.Records) {
			if name(ext, block.Section) == name(ext, section) && f.Instruction <= r.Instruction {
				return name(ext, ext.Types.Type(f.Type).Name())
			}
		}
	}
	return ""
}
