package loading

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/mapdef"
)

const openSource = "libbpf, src/libbpf.c, bpf_object_open; cilium/ebpf, elf_reader.go; aya, aya-obj/src/obj.rs"

// The rules that a loader's own demands come under, beside [mapdef.Rule].
var (
	Symbols = &rule.Rule{
		ID: "kernel.loader-symbol", Severity: rule.Error, Source: openSource,
		Summary: "An object's functions and global VARs have symbols, and its externs are of a sort that the loader resolves.",
		Why:     "The loader otherwise refuses to open the object, so that its BTF never gets to the kernel.",
		Hint:    "the object was stripped of too much: llvm-strip -g keeps what is needed",
	}
	Sections = &rule.Rule{
		ID: "kernel.loader-section", Severity: rule.Error, Source: openSource,
		Summary: "Each section whose name means something to the loader holds what the loader expects, and each DATASEC has its section.",
		Why:     "The loader otherwise refuses to open the object.",
		Hint:    "the object was written for another loader, or for another version of this one",
	}
	References = &rule.Rule{
		ID: "kernel.loader-reference", Severity: rule.Error, Source: openSource,
		Summary: "Code and data refer only to what the loader can put in place.",
		Why:     "The loader otherwise cannot relocate them, and refuses the object.",
		Hint:    "keep variables in .data, .rodata and .bss, and functions that are called in .text",
	}
	Unreadable = &rule.Rule{
		ID: "kernel.loader-btf", Severity: rule.Error, Source: openSource,
		Summary: "The loader can read an object's .BTF and .BTF.ext, as far as it needs them.",
		Why:     "It otherwise refuses the object, or goes on without BTF.",
		Hint:    "check the object without --kernel to see what is wrong with the section",
	}
	functionInfo = &rule.Rule{
		ID: "kernel.loader-function-info", Severity: rule.Error,
		Source:  "libbpf, src/libbpf.c, reloc_prog_func_and_line_info; Linux, kernel/bpf/verifier.c, check_btf_func and check_btf_line",
		Summary: "Of a program and the functions that it calls, all have function info and line info, or none.",
		Why:     "Linux demands one record for each function, so the program cannot be loaded.",
		Hint:    "compile all of it with -g, and take off the attribute nodebug",
	}
	downgraded = &rule.Rule{
		ID: "kernel.downgraded", Severity: rule.Warning,
		Source:  "libbpf, src/libbpf.c, bpf_object__sanitize_btf; cilium/ebpf, btf/marshal.go; aya, aya-obj/src/btf/btf.rs",
		Summary: "An object's BTF uses nothing that is newer than the kernel.",
		Why:     "The loader replaces it by a stand-in, so the BTF loads but says less. What relies on it, such as a tag, has no effect.",
		Hint:    "no cure is needed unless the program relies on it; another loader may fail instead",
	}
)

// Rules returns the rules about what loaders do with an object.
func Rules() []rule.Rule {
	return findings.Catalogue([]*rule.Rule{Symbols, Sections, References, Unreadable, functionInfo, downgraded, mapdef.Rule})
}
