package btfcases

import (
	gabi "debug/elf"
	"fmt"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// targetKernel returns the BTF that the objects are to load on, and what edit makes of it.
func targetKernel(edit func(*builder)) []byte {
	return with(func(b *builder) {
		unsigned, colour := b.Int("unsigned int", 4, 0), b.Enum("colour", 4, "RED", "GREEN", "BLUE")
		comm, tail, either := b.Array(tChar, tInt, 16), b.Array(tChar, tInt, 0), b.Union("", 8, b.Member("__state", tLong, 0))
		parent := b.Ptr(b.Next() + 1)
		b.Struct("task", 56, b.Member("pid", tInt, 0), b.Member("flags", unsigned, 4), b.Member("comm", comm, 8), b.Member("", either, 24),
			b.Bits("mode", unsigned, 8*35+6, 5), b.Member("parent", parent, 40), b.Member("colour", colour, 48), b.Member("tail", tail, 52))
		b.Struct("twin", 8, b.Member("same", tInt, 0), b.Member("moved", tInt, 4))
		b.Struct("twin", 16, b.Member("same", tInt, 0), b.Member("moved", tInt, 8), b.Member("only", tInt, 12))
		visit := b.Proto(tInt, b.Param("task", parent))
		b.Func("wake_task", visit, btf.Static)
		b.Func("bpf_lsm_task_kill", visit, btf.Static)
		b.Func("__x64_sys_bpf", visit, btf.Static)
		callback := b.Typedef("btf_trace_task_exit", b.Ptr(visit))
		b.Struct("btf_module", 0)
		b.Var("task_count", tInt, btf.Global)
		ops := b.Struct("task_ops", 16, b.Member("start", callback, 0), b.Member("weight", tInt, 8))
		b.Struct("bpf_struct_ops_task_ops", 16, b.Member("data", ops, 0))

		helpers := make([]string, 182) // up to bpf_loop
		for i := range helpers {
			helpers[i] = fmt.Sprint("F", i)
		}
		b.Enum("bpf_func_id", 4, append(helpers, "__BPF_FUNC_MAX_ID")...)
		b.Enum("bpf_map_type", 4, "BPF_MAP_TYPE_UNSPEC", "BPF_MAP_TYPE_HASH")
		b.Enum("bpf_prog_type", 4, "BPF_PROG_TYPE_SOCKET_FILTER", "BPF_PROG_TYPE_TRACING", "BPF_PROG_TYPE_LSM", "BPF_PROG_TYPE_STRUCT_OPS")
		b.Enum("bpf_attach_type", 4, "BPF_LSM_MAC")
		edit(b)
	})
}

// A trial adds cases of objects on one kernel.
type trial struct {
	suite    *cases.Suite
	kernel   []byte
	programs []string
}

func (t trial) fits(name, description string, edit func(*object), warnings ...rule.ID) {
	t.suite.Valid("target-"+name, description, compiled(edit), warnings...).OnTarget(t.kernel, t.programs...)
}

func (t trial) fails(name, description string, edit func(*object), rules ...rule.ID) {
	t.suite.Invalid("target-"+name, description, compiled(edit), rules...).OnTarget(t.kernel, t.programs...)
}

func (t trial) choosing(programs ...string) trial { return trial{t.suite, t.kernel, programs} }

// on returns a trial on a kernel that has no more than the starting types, and what edit adds.
func (t trial) on(edit func(*builder)) trial { return trial{suite: t.suite, kernel: with(edit)} }

// program returns an edit that adds a program in a section.
func program(section string, body func(*object) listing) func(*object) {
	return func(o *object) { o.assemble(section, "probe", btf.Global, tProto, body(o)) }
}

// running is [program] where the section does not matter.
func running(body func(*object) listing) func(*object) { return program("fentry/wake_task", body) }

// task adds the object's idea of that struct, which has one member.
func (o *object) task(member string, t btf.TypeID) btf.TypeID {
	return o.Struct("task___local", 64, o.Member(member, t, 0))
}

// relocated puts the answer to a relocation into register 0. As libbpf demands, the instruction
// holds what the object's own types answer.
func (o *object) relocated(kind btf.RelocationKind, root btf.TypeID, access string, own int32) listing {
	return o.patching(assign(0, own), kind, root, access)
}

// gone uses a field that the kernel lacks.
func (o *object) gone() listing { return o.asking(btf.FieldOffset, o.task("state", tLong), "0:0") }

// expect uses a field that the kernel lacks, unless register 0 has the value.
func (o *object) expect(value int32) listing { return unless(ifEqual, 0, value, o.gone()) }

const missing rule.ID = "target.core-missing"

func targets(s *cases.Suite) {
	t := trial{suite: s, kernel: targetKernel(func(*builder) {})}
	t.fits("object", "an object asks nothing of the kernel", func(*object) {})
	trial{suite: s, kernel: with(func(*builder) {})}.fits("bare-kernel", "the kernel does not list its helpers", program("xdp", func(*object) listing { return helper(999) }))
	trial{suite: s, kernel: targetKernel(func(b *builder) { b.Order = parse.BigEndian })}.
		fails("other-order", "the kernel is big-endian", func(*object) {}, "target.byte-order")
	targetFields(t)
	targetTypes(t)
	changedFields(t)
	changedLoads(t)
	changedTypes(t)
	targetExterns(t)
	targetSections(t)
	targetOperations(t)
	knownNumbers(t)
	knownMemory(t)
	knownCalls(t)
	settings(t)
}

func targetFields(t trial) {
	type member = func(*object) btf.TypeID
	plain := func(t btf.TypeID) member { return func(*object) btf.TypeID { return t } }
	chars := func(o *object) btf.TypeID { return o.Array(tChar, tInt, 60) }
	ask := func(kind btf.RelocationKind, name string, of member, access string, own, value int32) func(*object) {
		return running(func(o *object) listing {
			return seq(o.relocated(kind, o.task(name, of(o)), access, own), o.expect(value))
		})
	}
	t.fits("field-offset", "a field is found in an anonymous member, under a flavour of its struct", ask(btf.FieldOffset, "__state", plain(tInt), "0:0", 0, 24))
	t.fails("field-gone", "a field has been renamed", running((*object).gone), missing)
	t.fits("field-exists-not", "a field that is gone does not exist", ask(btf.FieldExists, "state", plain(tInt), "0:0", 1, 0))
	t.fails("field-exists", "a field that is there exists", ask(btf.FieldExists, "pid", plain(tInt), "0:0", 1, 0), missing)
	t.fits("field-size", "a bitfield needs a load that is wider than its type", ask(btf.FieldSize, "mode", plain(tInt), "0:0", 4, 8))
	t.fits("field-left-shift", "a bitfield is shifted to the top of that load", ask(btf.FieldLeftShift, "mode", plain(tInt), "0:0", 32, 29))
	t.fits("field-right-shift", "a bitfield is shifted down by all but its width", ask(btf.FieldRightShift, "mode", plain(tInt), "0:0", 32, 59))
	t.fits("field-signed", "a field is signed in the kernel", ask(btf.FieldSigned, "pid", plain(tChar), "0:0", 0, 1))
	t.fits("field-unsigned", "a field is unsigned in the kernel", ask(btf.FieldSigned, "flags", plain(tInt), "0:0", 1, 0))
	t.fits("field-last-element", "the kernel's array has the element", ask(btf.FieldOffset, "comm", chars, "0:0:15", 15, 23))
	t.fails("field-past-elements", "the kernel's array is one too short", ask(btf.FieldOffset, "comm", chars, "0:0:16", 16, 24), missing)
	t.fits("field-flexible-array", "the kernel's array has any number of elements", ask(btf.FieldOffset, "tail", chars, "0:0:50", 50, 102))
	t.fails("field-bits-of-element", "an element has no shift", ask(btf.FieldLeftShift, "comm", chars, "0:0:1", 0, 0), "target.core-refused")
	t.fails("field-other-kind", "a field is a pointer in the kernel", ask(btf.FieldOffset, "parent", plain(tLong), "0:0", 0, 40), missing)
	t.fits("field-pointer", "a field is a pointer to something else in the kernel", ask(btf.FieldOffset, "parent", func(o *object) btf.TypeID { return o.Ptr(tInt) }, "0:0", 0, 40))
	t.fails("field-struct-for-number", "a field that is a struct is a number in the kernel", ask(btf.FieldOffset, "pid", plain(tPacket), "0:0", 0, 0), missing)
	t.fails("field-gone-for-all", "seven programs use one field that is gone", func(o *object) {
		for i, section := range []string{"fentry/vmlinux:wake_task", "lsm/task_kill", "lsm.s/task_kill", "fentry/wake_task", "fexit/wake_task", "tp_btf/task_exit", "fentry"} {
			o.assemble(section, fmt.Sprint("probe", i), btf.Global, tProto, o.gone())
		}
	}, missing)
	t.fails("field-other-enum", "a field is another enum in the kernel", ask(btf.FieldOffset, "colour", plain(tKind), "0:0", 0, 48), missing)
	t.fails("field-type-gone", "the kernel lacks the struct", running(func(o *object) listing { return o.asking(btf.FieldOffset, tPacket, "0:0") }), missing)
	t.fails("field-of-union", "the kernel has a struct of the union's name", running(func(o *object) listing {
		return o.asking(btf.FieldOffset, o.Union("task", 4, o.Member("pid", tInt, 0)), "0:0")
	}), missing)
	t.fails("field-of-anonymous", "the struct has no name", running(func(o *object) listing {
		return o.asking(btf.FieldOffset, o.Struct("", 4, o.Member("pid", tInt, 0)), "0:0")
	}), "target.core-refused")
	t.fails("field-kind-13", "a relocation is of an unknown kind", ask(btf.TypeMatches+1, "pid", plain(tInt), "0:0", 0, 0), "btfext.core-kind", "target.core-refused")

	direct := func(size uint8, name string, of member) func(*object) {
		return running(func(o *object) listing {
			return o.patching(fetch(size, 0, 1, 0), btf.FieldOffset, o.task(name, of(o)), "0:0")
		})
	}
	far := func(task, letter int16) func(*object) {
		return running(func(o *object) listing {
			root := o.Struct("task", 16, o.Member("comm", o.Array(tChar, tInt, 16), 0))
			return o.patching(fetch(octet, 0, 1, 16*task+letter), btf.FieldOffset, root, fmt.Sprintf("%d:0:%d", task, letter))
		})
	}
	wide := func(o *object) btf.TypeID { return o.Int("unsigned long", 8, 0) }
	t.fits("load-same-size", "a field is loaded directly", direct(word, "pid", plain(tInt)))
	t.fits("load-unsigned-resized", "libbpf narrows the load of an unsigned field", direct(double, "flags", wide))
	t.fails("load-signed-resized", "libbpf cannot narrow the load of a signed field", direct(double, "pid", plain(tLong)), "target.core-size")
	t.fails("load-part-resized", "a part is loaded of a field that has another size", direct(half, "flags", wide), "target.core-refused")
	t.fits("load-at-32767", "a field has the greatest offset that a load can hold", far(584, 15))
	t.fails("load-too-far", "a field's offset does not fit into a load", far(585, 0), "target.core-refused")

	twin := func(members ...int32) func(*object) {
		return running(func(o *object) (l listing) {
			root := o.Struct("twin", 12, o.Member("same", tInt, 0), o.Member("moved", tInt, 4), o.Member("only", tInt, 8))
			for _, i := range members {
				l = seq(l, o.relocated(btf.FieldOffset, root, fmt.Sprint("0:", i), 4*i))
			}
			return l
		})
	}
	t.fits("candidates-agree", "two structs of one name have a field at one offset", twin(0))
	t.fails("candidates-differ", "two structs of one name have a field at two offsets", twin(1), "target.core-ambiguous")
	t.fits("candidates-narrowed", "an earlier relocation has ruled one of the two out", twin(2, 1))
}

func targetTypes(t trial) {
	ask := func(kind btf.RelocationKind, own, value int32, root func(*object) btf.TypeID) func(*object) {
		return running(func(o *object) listing { return seq(o.relocated(kind, root(o), "0", own), o.expect(value)) })
	}
	packet := func(*object) btf.TypeID { return tPacket }
	task := func(o *object) btf.TypeID { return o.task("pid", tInt) }
	hook := func(params int) func(*object) btf.TypeID {
		return func(o *object) btf.TypeID {
			all := []btf.Param{o.Param("", o.Ptr(o.Const(o.task("pid", tInt)))), o.Param("", tInt)}
			return o.Typedef("btf_trace_task_exit", o.Ptr(o.Proto(tInt, all[:params]...)))
		}
	}
	t.fits("type-size", "a struct has the kernel's size", ask(btf.TypeSize, 64, 56, task))
	t.fits("type-size-of-missing", "a type that is gone has the size 0", ask(btf.TypeSize, 12, 0, packet))
	t.fits("type-local-id", "a type has its id in the object", ask(btf.TypeLocalID, int32(tPacket), int32(tPacket), packet))
	t.fails("type-target-id", "a type that is in the kernel has an id", ask(btf.TypeTargetID, 0, 0, task), missing)
	t.fits("type-exists", "a typedef has the kernel's shape", ask(btf.TypeExists, 1, 1, hook(1)))
	t.fits("type-exists-not", "a typedef has one parameter more than the kernel's", ask(btf.TypeExists, 1, 0, hook(2)))
	t.fits("type-matches-prototype", "a prototype matches by its parameters", ask(btf.TypeMatches, 1, 1, hook(1)))
	t.fits("type-matches-members", "each member has its like in the kernel", ask(btf.TypeMatches, 1, 1, func(o *object) btf.TypeID {
		return o.Struct("task", 32, o.Member("parent", o.Ptr(o.Fwd("task")), 0), o.Member("comm", o.Array(tChar, tInt, 16), 8),
			o.Member("colour", o.Enum("colour", 4, "BLUE"), 24))
	}))
	t.fits("type-matches-not-size", "a member has another size", ask(btf.TypeMatches, 1, 0, func(o *object) btf.TypeID { return o.task("pid", tLong) }))
	t.fits("type-matches-not-kind", "a member is a pointer, and not a number", ask(btf.TypeMatches, 1, 0, func(o *object) btf.TypeID { return o.task("pid", o.Ptr(tInt)) }))
	t.fits("type-matches-not-union", "a member points to a union of the struct's name", ask(btf.TypeMatches, 1, 0, func(o *object) btf.TypeID {
		union := o.Fwd("task")
		o.Record(union).Flag = true
		return o.task("parent", o.Ptr(union))
	}))
	t.fits("type-matches-not-enum", "an enum has an enumerator more", ask(btf.TypeMatches, 1, 0, func(o *object) btf.TypeID { return o.Enum("colour", 4, "PINK") }))

	colour := func(name string) func(*object) btf.TypeID {
		return func(o *object) btf.TypeID { return o.Enum("colour", 4, name) }
	}
	t.fits("enumerator-exists-not", "an enumerator that is gone does not exist", ask(btf.EnumeratorExists, 1, 0, colour("PINK")))
	t.fails("enumerator-gone", "an enumerator that is gone has no value", ask(btf.EnumeratorValue, 0, 0, colour("GREENS")), missing)
	t.fits("enumerator-value", "a flavour of an enumerator has the kernel's value", running(func(o *object) listing {
		return seq(o.patching(addressOf(0, ""), btf.EnumeratorValue, colour("BLUE___v2")(o), "0"), o.expect(2))
	}))
}

// extern declares a name in a section, and returns it.
func (o *object) extern(section, name string, t btf.TypeID, bind gabi.SymBind) string {
	declare := o.Var
	if o.Record(max(t, tInt)).Kind == btf.KindFuncProto {
		declare = o.Func
	}
	o.Datasec(section, 0, btf.Entry{Var: declare(o.undefined(name), t, btf.Extern), Size: 4})
	o.symbol(name).Bind = bind
	return name
}

func targetExterns(t trial) {
	const strong, weak = gabi.STB_GLOBAL, gabi.STB_WEAK
	kfunc := func(name string, bind gabi.SymBind, pointee btf.TypeID, guarded bool) func(*object) {
		return running(func(o *object) listing {
			call := callOf(o.extern(".ksyms", name, o.Proto(tInt, o.Param("", o.Ptr(pointee))), bind))
			if guarded {
				return seq(addressOf(0, name), unless(ifEqual, 0, 0, stackAt(1, -16), call))
			}
			return call
		})
	}
	t.fits("kfunc", "a flavour of a kfunc takes a pointer to some struct", kfunc("wake_task___v2", strong, tPacket, false))
	t.fails("kfunc-gone", "a kfunc that is not weak is gone, even from dead code", kfunc("wake_tasks", strong, tPacket, true), "target.symbol-missing")
	t.fails("kfunc-other-prototype", "a kfunc takes a pointer to void", kfunc("wake_task", strong, btf.Void, false), "target.symbol-type")
	t.fails("kfunc-intricate-prototype", "a kfunc has a prototype with every sort of declarator", running(func(o *object) listing {
		either, callback, printer := o.Union("either", 4, o.Member("n", tInt, 0)), o.Proto(tInt), o.Proto(tInt, o.Param("", tInt), o.Param("", btf.Void))
		var params []btf.Param
		for _, t := range []btf.TypeID{o.Const(o.Ptr(o.Const(either))), o.Ptr(o.Array(tChar, tInt, 4)), o.Ptr(callback), o.Ptr(printer)} {
			params = append(params, o.Param("", t))
		}
		return callOf(o.extern(".ksyms", "wake_task", o.Proto(tInt, params...), strong))
	}), "target.symbol-type")
	t.fits("kfunc-weak-guarded", "a weak kfunc is called only if it is there", kfunc("wake_tasks", weak, tPacket, true))
	t.fails("kfunc-weak-called", "a weak kfunc that is gone is called", kfunc("wake_tasks", weak, tPacket, false), "target.symbol-missing")

	variable := func(section, name string, of btf.TypeID, bind gabi.SymBind, use func(*object) listing) func(*object) {
		return running(func(o *object) listing { return seq(addressOf(1, o.extern(section, name, of, bind)), use(o)) })
	}
	read := func(*object) listing { return fetch(word, 0, 1, 0) }
	ifThere := func(o *object) listing { return unless(ifEqual, 1, 0, o.gone()) }
	t.fits("variable", "a variable is an integer of another size", variable(".ksyms", "task_count", tLong, strong, read))
	t.fails("variable-other-type", "a weak variable is no struct", variable(".ksyms", "task_count", tPacket, weak, read), "target.symbol-type")
	t.fits("variable-weak-unused", "a weak variable that is gone is only declared", func(o *object) { o.extern(".ksyms", "tasks", tInt, weak) })
	t.fits("variable-weak-guarded", "a weak variable that is gone has the address 0", variable(".ksyms", "tasks", tInt, weak, ifThere))
	t.fails("variable-weak-read", "a weak variable that is gone is read", variable(".ksyms", "tasks", tInt, weak, read), "target.symbol-missing")
	t.fails("address", "a symbol without a type is taken to exist", variable(".ksyms", "_text", btf.Void, strong, ifThere), missing)
	t.fails("address-weak-of-function", "a weak symbol without a type is a function of the kernel's BTF", variable(".ksyms", "wake_task", btf.Void, weak, ifThere), missing)
	t.fails("address-weak-of-variable", "a weak symbol without a type is a variable of the kernel's BTF", variable(".ksyms", "task_count", btf.Void, weak, ifThere), missing)
	t.fits("address-weak", "only kallsyms tells whether a weak symbol exists", variable(".ksyms", "_text", btf.Void, weak, ifThere), "target.depends")

	is := func(value int32) func(*object) listing {
		return func(o *object) listing { return seq(read(o), o.expect(value)) }
	}
	t.fits("option-unknown", "the kernel's configuration is not at hand", variable(".kconfig", "CONFIG_HZ", tInt, strong, is(250)), "target.depends")
	t.fits("option-version-unknown", "the kernel's release is not known", variable(".kconfig", "LINUX_KERNEL_VERSION", tInt, strong, is(0)), "target.depends")
	t.fits("option-cookie", "the kernel has the helper for cookies", variable(".kconfig", "LINUX_HAS_BPF_COOKIE", tInt, strong, is(1)))
	t.fits("option-wrapper", "the kernel wraps its system calls", variable(".kconfig", "LINUX_HAS_SYSCALL_WRAPPER", tInt, strong, is(1)))
	t.fits("option-weak-unheard-of", "libbpf makes 0 of a weak name that it does not know", variable(".kconfig", "LINUX_HAS_MORE", tInt, weak, is(0)))
	t.fails("option-weak-other-prefix", "a weak name starts with neither CONFIG_ nor LINUX_", variable(".kconfig", "HAS_MORE", tInt, weak, is(0)), "target.option")
	t.fails("option-cookie-as-tristate", "libbpf puts no number into its enum", func(o *object) {
		o.extern(".kconfig", "LINUX_HAS_BPF_COOKIE", o.Enum("libbpf_tristate", 4, "TRI_NO", "TRI_YES", "TRI_MODULE"), strong)
	}, "target.option")
	t.fails("option-unheard-of", "libbpf does not know a name", variable(".kconfig", "LINUX_HAS_MORE", tInt, strong, is(0)), "target.option")
}

func targetSections(t trial) {
	in := func(section string) func(*object) {
		return program(section, func(*object) listing { return assign(0, 0) })
	}
	t.fails("function-gone", "the function to attach to is gone", in("fexit/wake_tasks"), "target.attach")
	t.fits("function-left-open", "the application is to say what to attach to", in("fentry"))
	t.fits("function-in-vmlinux", "a function is named with the kernel", in("fentry/vmlinux:wake_task"))
	t.fits("function-in-module", "a function is named with a module that is not at hand", in("fentry/driver:probe"))
	t.fits("tracepoint", "the kernel has the tracepoint", in("tp_btf/task_exit"))
	t.fails("tracepoint-is-function", "the kernel has only a function of that name", in("tp_btf/wake_task"), "target.attach")
	t.fits("lsm-hook", "the kernel has the hook", in("lsm.s/task_kill"))
	t.fails("attach-type", "the kernel has the hook, but not for cgroups", in("lsm_cgroup/task_kill"), "target.program-type")
	t.fails("program-type", "the kernel has no such type of program", in("xdp"), "target.program-type")
	t.fails("section-unknown", "a section's name only starts as libbpf wants it", in("socket1"), "target.section")
	t.suite.Valid("target-section-for-other-loader", "another loader goes by the start of a section's name", compiled(in("socket1"))).OnTarget(t.kernel).Through("cilium")
	t.suite.Valid("target-section-unknown-to-libbpf", "another loader may know a section that libbpf does not", compiled(in("mystery")), "target.section").
		OnTarget(t.kernel).Through("cilium")
	t.fits("program-optional", "a program that would fail is not loaded by default", in("?xdp"))
	t.choosing("pro*").fails("program-chosen", "that program is asked for", in("?xdp"), "target.program-type")
	t.choosing("!fexit*").fits("program-left-out", "a program that would fail is left out by its section", in("fexit/wake_tasks"))
	t.choosing("first", "!second").fits("program-not-named", "a program that would fail is neither asked for nor left out", in("xdp"))
	t.fits("program-optional-not-relocated", "a program that is not loaded has a relocation that libbpf would refuse", program("?socket", func(o *object) listing {
		return o.asking(btf.FieldOffset, o.Struct("", 4, o.Member("pid", tInt, 0)), "0:0")
	}))
	t.choosing("other").fits("program-none", "no program has the name that is asked for", in("xdp"))

	t.fits("helper-last", "a program calls the kernel's last helper", running(func(*object) listing { return helper(181) }))
	t.fails("helper-after-last", "a program calls the next", running(func(*object) listing { return helper(182) }), "target.helper")
	t.fails("helper-unheard-of", "a program calls a helper that no kernel has", running(func(*object) listing { return helper(999) }), "target.helper")
	t.on(func(b *builder) { b.Enum("bpf_func_id", 4, "F0", "F1", "F2", "F3", "F4") }).
		fits("helper-substituted", "libbpf calls bpf_probe_read for bpf_probe_read_kernel", program("xdp", func(*object) listing { return helper(113) }))
	t.fits("map-last", "a map has the kernel's last type", withMap(uintField("type", 1)))
	t.fails("map-after-last", "a map has the next", withMap(uintField("type", 2)), "target.map-type")
	t.choosing("first").fits("map-unused", "no program that is asked for uses that map", withMap(uintField("type", 2)), "target.map-type")
	t.choosing("first").fails("map-used", "a program that is asked for uses that map", func(o *object) {
		withMap(uintField("type", 2))(o)
		o.load("table")
	}, "target.map-type")
}

func targetOperations(t trial) {
	implementing := func(name, callback, number string, of btf.TypeID, value byte) func(*object) {
		return func(o *object) {
			o.assemble("struct_ops/start", "start", btf.Global, tProto, assign(0, 0))
			root := o.Struct(name, 16, o.Member(callback, o.Ptr(tProto), 0), o.Member(number, of, 8))
			o.variable(".struct_ops", "operations", root, 16)
			o.more[len(o.more)-1].Data[8], o.references = value, append(o.references, reference{o.symbol("operations").Section, 0, "start"})
		}
	}
	const broken = "target.struct-ops"
	t.fits("operations", "the kernel has each member", implementing("task_ops", "start", "weight", tInt, 1))
	t.fails("operations-closed", "BPF cannot implement the struct", implementing("task", "parent", "pid", tInt, 1), broken)
	t.fails("operations-callback-gone", "the kernel lacks a callback", implementing("task_ops", "started", "weight", tInt, 1), broken)
	t.fits("operations-unset-gone", "the kernel lacks a member that is 0", implementing("task_ops", "start", "height", tInt, 0))
	t.fails("operations-set-gone", "the kernel lacks a member that is set", implementing("task_ops", "start", "height", tInt, 1), broken)
	t.fails("operations-other-size", "a member has another size, even if it is 0", implementing("task_ops", "start", "weight", tLong, 0), broken)

	kernel := func(members func(b *builder, callback btf.TypeID) (start, weight btf.Member)) trial {
		return t.on(func(b *builder) {
			start, weight := members(b, b.Ptr(b.Proto(tInt)))
			b.Struct("bpf_struct_ops_task_ops", 16, b.Member("data", b.Struct("task_ops", 16, start, weight), 0))
		})
	}
	sound := implementing("task_ops", "start", "weight", tInt, 0)
	kernel(func(b *builder, callback btf.TypeID) (_, _ btf.Member) {
		return b.Member("start", callback, 0), b.Bits("weight", tInt, 64, 3)
	}).fails("operations-bitfield", "a member is a bitfield in the kernel", sound, broken)
	kernel(func(b *builder, _ btf.TypeID) (_, _ btf.Member) {
		return b.Member("start", b.Ptr(tInt), 0), b.Member("weight", tInt, 8)
	}).fails("operations-callback-is-data", "a callback is a pointer to data in the kernel", sound, broken)

	inSection := func(section string) func(*object) {
		return func(o *object) { o.variable(section, "operations", o.Struct("task", 4, o.Member("pid", tInt, 0)), 4) }
	}
	t.fails("operations-without-programs", "a map without programs is of a struct that BPF cannot implement", inSection(".struct_ops"), broken)
	t.fits("operations-optional", "that map is not made by default", inSection("?.struct_ops"))
	t.choosing("!start").fits("operations-left-out", "the only program of such a map is left out", implementing("task", "parent", "pid", tInt, 1))
}
