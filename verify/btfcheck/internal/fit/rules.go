package fit

import (
	"github.com/dumpcheck/dumpcheck/internal/base/findings"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

const (
	coreSource   = "Linux, Documentation/bpf/llvm_reloc.rst; libbpf, src/relo_core.c"
	loaderSource = "libbpf, src/libbpf.c"
	reachSource  = "Linux, kernel/bpf/verifier.c, is_branch_taken"

	switchOff = "; if the application switches the program off there, say so with --program"
)

// Rules returns the "target.*" rules.
func Rules() []rule.Rule {
	return findings.Catalogue([]*rule.Rule{
		byteOrder, coreMissing, coreSize, coreAmbiguous, coreRefused, symbolMissing, symbolType, option,
		helperMissing, sectionName, programType, attachMissing, mapType, structOps, depends, undecided,
	})
}

var (
	byteOrder = &rule.Rule{
		ID: "target.byte-order", Severity: rule.Error, Source: loaderSource + ", bpf_object_prepare",
		Summary: "An object has the byte order of the target.",
		Why:     "libbpf loads no other.",
		Hint:    "compile with -target bpfel for a little-endian kernel, and with -target bpfeb for a big-endian one",
	}
	coreMissing = &rule.Rule{
		ID: "target.core-missing", Severity: rule.Error, Source: coreSource,
		Summary: "The target has each field and enumerator that the verifier sees a program use through CO-RE.",
		Why:     "libbpf poisons the instruction, and the verifier refuses the program for a call of \"unknown#195896080\".",
		Hint:    "guard the use with bpf_core_field_exists or bpf_core_enum_value_exists, and give the other kernels a flavour of the type",
	}
	coreSize = &rule.Rule{
		ID: "target.core-size", Severity: rule.Error, Source: coreSource + ", bpf_core_patch_insn",
		Summary: "A field that a program loads or stores directly has the same size in the target, unless it is a pointer or unsigned in both.",
		Why:     "libbpf cannot change the instruction to fit, and poisons it.",
		Hint:    "declare the field as the target does, or read it with BPF_CORE_READ_BITFIELD",
	}
	coreAmbiguous = &rule.Rule{
		ID: "target.core-ambiguous", Severity: rule.Error, Source: coreSource + ", bpf_core_calc_relo_insn",
		Summary: "If several types of the target match a CO-RE relocation, they give the same answer.",
		Why:     "libbpf otherwise refuses the object, even for dead code. Between modules it is a warning, since they may not all be loaded.",
		Hint:    "first use a member that only the right type has: libbpf then tries no other",
	}
	coreRefused = &rule.Rule{
		ID: "target.core-refused", Severity: rule.Error, Source: coreSource,
		Summary: "libbpf can work out each CO-RE relocation, and put the answer into its instruction.",
		Why:     "It otherwise refuses the object, even for dead code.",
		Hint:    "give the type a name, or read the field with bpf_core_read",
	}
	symbolMissing = &rule.Rule{
		ID: "target.symbol-missing", Severity: rule.Error, Source: loaderSource + ", bpf_object__resolve_externs",
		Summary: "The target's BTF has each kfunc and typed variable of .ksyms, unless that is weak and the verifier sees no use of it.",
		Why:     "libbpf refuses the object for one that is not weak, whichever programs are loaded, and the verifier refuses a use of the others.",
		Hint:    "declare it __weak, and guard each use with bpf_ksym_exists",
	}
	symbolType = &rule.Rule{
		ID: "target.symbol-type", Severity: rule.Error, Source: loaderSource + ", bpf_object__resolve_ksyms_btf_id",
		Summary: "A kfunc or variable of .ksyms is declared with the kinds of type that it has in the target.",
		Why:     "libbpf refuses the object, or takes a weak kfunc for absent.",
		Hint:    "copy the declaration from the target; for a kfunc that has changed, declare a __weak flavour for each form, such as name___v2",
	}
	option = &rule.Rule{
		ID: "target.option", Severity: rule.Error, Source: loaderSource + ", bpf_object__resolve_externs",
		Summary: "An extern of .kconfig is weak or is set in the target, and its type can hold the value.",
		Why:     "libbpf otherwise refuses the object.",
		Hint:    "declare it __weak, so that it is 0 where it is not set, and as enum libbpf_tristate if it can be a module",
	}
	helperMissing = &rule.Rule{
		ID: "target.helper", Severity: rule.Error, Source: "Linux, include/uapi/linux/bpf.h, enum bpf_func_id",
		Summary: "The target has each helper that the verifier sees a program call.",
		Why:     "The verifier refuses the program for an \"invalid func\".",
		Hint:    "guard the call with bpf_core_enum_value_exists(enum bpf_func_id, BPF_FUNC_...)",
	}
	sectionName = &rule.Rule{
		ID: "target.section", Severity: rule.Error, Source: loaderSource + ", section_defs",
		Summary: "The name of a program's section tells libbpf its type.",
		Why:     "libbpf otherwise refuses to load it. For other loaders, which take more names, it is a warning.",
		Hint:    "use a name from libbpf's table of program types; if the application sets the type itself, disable this rule",
	}
	programType = &rule.Rule{
		ID: "target.program-type", Severity: rule.Error, Source: "Linux, include/uapi/linux/bpf.h, enum bpf_prog_type and enum bpf_attach_type",
		Summary: "The target has the type of each program, and its attach type if that is checked at load.",
		Why:     "The kernel refuses the program.",
		Hint:    "the kernel is too old for this sort of program" + switchOff,
	}
	attachMissing = &rule.Rule{
		ID: "target.attach", Severity: rule.Error, Source: loaderSource + ", find_kernel_btf_id",
		Summary: "The target's BTF has the function, tracepoint, LSM hook or iterator that a section's name gives.",
		Why:     "libbpf otherwise fails to load the object, with ESRCH.",
		Hint:    "it was renamed, inlined or not configured" + switchOff,
	}
	mapType = &rule.Rule{
		ID: "target.map-type", Severity: rule.Error, Source: "Linux, include/uapi/linux/bpf.h, enum bpf_map_type",
		Summary: "The target has the type of each map.",
		Why:     "libbpf creates each map, used or not, unless the application says otherwise. If --program leaves no user of it, this is a warning.",
		Hint:    "have the application call bpf_map__set_type or bpf_map__set_autocreate on such kernels",
	}
	structOps = &rule.Rule{
		ID: "target.struct-ops", Severity: rule.Error, Source: loaderSource + ", bpf_map__init_kern_struct_ops",
		Summary: "The target lets BPF implement the struct of each struct_ops map, and has each member that is set, of the same kind and size.",
		Why:     "libbpf otherwise refuses the object.",
		Hint:    "have the application clear the member on such kernels, and leave its program out with --program",
	}
	depends = &rule.Rule{
		ID: "target.depends", Severity: rule.Warning, Source: reachSource,
		Summary: "Code that the target cannot run is guarded by more than a value in .rodata, or an extern whose value is not known.",
		Why:     "The object loads only if the application sets that value rightly on this kernel.",
		Hint:    "harmless if the application sets it by what the kernel has; a guard such as bpf_core_field_exists needs no help",
	}
	undecided = &rule.Rule{
		ID: "target.undecided", Severity: rule.Warning, Source: reachSource,
		Summary: "It can be told whether the verifier reaches code that the target cannot run.",
		Why:     "The program has too many paths, or the answer rests on something that kernels do not all know alike.",
		Hint:    "put the guard right around the code; or raise --max-work, or load the object on that kernel to be sure",
	}
)
