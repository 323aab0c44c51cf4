package program

import (
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// A Purpose is what the name of a program's section tells libbpf.
type Purpose struct {
	// Type is an enumerator of bpf_prog_type, without BPF_PROG_TYPE_.
	Type string
	// Attach is an enumerator of bpf_attach_type, without BPF_. It is set only if a kernel
	// that lacks it has the program type, and refuses the program.
	Attach string
	// Prefix and Kind say how the kernel's BTF has what the program attaches to. The kind is
	// void if that is not looked up at load.
	Prefix string
	Kind   btf.Kind
}

// Noun says what the program attaches to.
func (p Purpose) Noun() string {
	return map[string]string{"": "function", "btf_trace_": "tracepoint", "bpf_lsm_": "LSM hook", "bpf_iter_": "iterator"}[p.Prefix]
}

// PassesTrusted reports whether the program's context may hold pointers that the verifier knows not to be null.
func (p Purpose) PassesTrusted() bool {
	switch p.Type {
	case "LSM", "STRUCT_OPS", "EXT", "NETFILTER", "SK_MSG", "SK_REUSEPORT", "CGROUP_SOCKOPT", "CGROUP_SOCK_ADDR":
		return true
	}
	return p.Prefix != "" // a tracepoint with types, or an iterator
}

// MayEndPacketAt reports whether the member of the context at an offset may point to the end of a packet.
func (p Purpose) MayEndPacketAt(offset int16) bool {
	const inXDP, inMessage, inOption, inBuffer, inSocketOps = 4, 8, 16, 80, 200
	switch p.Type {
	case "XDP":
		return offset == inXDP
	case "SK_MSG", "SK_REUSEPORT":
		return offset == inMessage
	case "CGROUP_SOCKOPT":
		return offset == inOption
	case "SCHED_CLS", "SCHED_ACT", "CGROUP_SKB", "SK_SKB", "FLOW_DISSECTOR", "LWT_IN", "LWT_OUT", "LWT_XMIT", "LWT_SEG6LOCAL":
		return offset == inBuffer
	case "SOCK_OPS":
		return offset == inSocketOps
	case "EXT", "": // whose context is another program's, or the application's choice
		return slices.Contains([]int16{inXDP, inMessage, inOption, inBuffer, inSocketOps}, offset)
	}
	return false
}

// purposes follow section_defs in libbpf's src/libbpf.c. A name that ends in "+" may go on
// with a slash and anything.
var purposes = []struct {
	names string
	Purpose
}{
	{"socket", Purpose{Type: "SOCKET_FILTER"}},
	{"sk_reuseport sk_reuseport/migrate", Purpose{Type: "SK_REUSEPORT"}},
	{`kprobe+ kretprobe+ kprobe.multi+ kretprobe.multi+ kprobe.session+ ksyscall+ kretsyscall+ usdt+ usdt.s+
		uprobe+ uretprobe+ uprobe.multi+ uretprobe.multi+ uprobe.session+
		uprobe.s+ uretprobe.s+ uprobe.multi.s+ uretprobe.multi.s+ uprobe.session.s+`, Purpose{Type: "KPROBE"}},
	{"tc classifier tc/ingress tc/egress tcx/ingress tcx/egress netkit/primary netkit/peer", Purpose{Type: "SCHED_CLS"}},
	{"action", Purpose{Type: "SCHED_ACT"}},
	{"tracepoint+ tp+ tracepoint.s+ tp.s+", Purpose{Type: "TRACEPOINT"}},
	{"raw_tracepoint+ raw_tp+ raw_tracepoint.s+ raw_tp.s+", Purpose{Type: "RAW_TRACEPOINT"}},
	{"raw_tracepoint.w+ raw_tp.w+", Purpose{Type: "RAW_TRACEPOINT_WRITABLE"}},
	{"tp_btf+ tp_btf.s+", Purpose{Type: "TRACING", Prefix: "btf_trace_", Kind: btf.KindTypedef}},
	{"fentry+ fentry.s+ fexit+ fexit.s+", Purpose{Type: "TRACING", Kind: btf.KindFunc}},
	{"fmod_ret+ fmod_ret.s+", Purpose{Type: "TRACING", Attach: "MODIFY_RETURN", Kind: btf.KindFunc}},
	{"fsession+ fsession.s+", Purpose{Type: "TRACING", Attach: "TRACE_FSESSION", Kind: btf.KindFunc}},
	{"fentry.multi+ fentry.multi.s+", Purpose{Type: "TRACING", Attach: "TRACE_FENTRY_MULTI"}},
	{"fexit.multi+ fexit.multi.s+", Purpose{Type: "TRACING", Attach: "TRACE_FEXIT_MULTI"}},
	{"fsession.multi+ fsession.multi.s+", Purpose{Type: "TRACING", Attach: "TRACE_FSESSION_MULTI"}},
	{"iter+ iter.s+", Purpose{Type: "TRACING", Prefix: "bpf_iter_", Kind: btf.KindFunc}},
	{"lsm+ lsm.s+", Purpose{Type: "LSM", Prefix: "bpf_lsm_", Kind: btf.KindFunc}},
	{"lsm_cgroup+", Purpose{Type: "LSM", Attach: "LSM_CGROUP", Prefix: "bpf_lsm_", Kind: btf.KindFunc}},
	{"freplace+", Purpose{Type: "EXT"}}, // which attaches to another program
	{"syscall", Purpose{Type: "SYSCALL"}},
	{"xdp xdp/devmap xdp/cpumap xdp.frags xdp.frags/devmap xdp.frags/cpumap", Purpose{Type: "XDP"}},
	{"perf_event", Purpose{Type: "PERF_EVENT"}},
	{"lwt_in", Purpose{Type: "LWT_IN"}},
	{"lwt_out", Purpose{Type: "LWT_OUT"}},
	{"lwt_xmit", Purpose{Type: "LWT_XMIT"}},
	{"lwt_seg6local", Purpose{Type: "LWT_SEG6LOCAL"}},
	{"sockops", Purpose{Type: "SOCK_OPS"}},
	{"sk_skb sk_skb/stream_parser sk_skb/stream_verdict sk_skb/verdict", Purpose{Type: "SK_SKB"}},
	{"sk_msg", Purpose{Type: "SK_MSG"}},
	{"sk_lookup", Purpose{Type: "SK_LOOKUP"}},
	{"lirc_mode2", Purpose{Type: "LIRC_MODE2"}},
	{"flow_dissector", Purpose{Type: "FLOW_DISSECTOR"}},
	{"cgroup/skb cgroup_skb/ingress cgroup_skb/egress", Purpose{Type: "CGROUP_SKB"}},
	{"cgroup/sock cgroup/sock_create cgroup/post_bind4 cgroup/post_bind6", Purpose{Type: "CGROUP_SOCK"}},
	{"cgroup/sock_release", Purpose{Type: "CGROUP_SOCK", Attach: "CGROUP_INET_SOCK_RELEASE"}},
	{"cgroup/bind4 cgroup/bind6 cgroup/connect4 cgroup/connect6 cgroup/sendmsg4 cgroup/sendmsg6", Purpose{Type: "CGROUP_SOCK_ADDR"}},
	{"cgroup/recvmsg4 cgroup/recvmsg6", Purpose{Type: "CGROUP_SOCK_ADDR", Attach: "CGROUP_UDP4_RECVMSG"}},
	{"cgroup/getpeername4 cgroup/getpeername6 cgroup/getsockname4 cgroup/getsockname6", Purpose{Type: "CGROUP_SOCK_ADDR", Attach: "CGROUP_INET4_GETPEERNAME"}},
	{`cgroup/connect_unix cgroup/sendmsg_unix cgroup/recvmsg_unix cgroup/getpeername_unix
		cgroup/getsockname_unix`, Purpose{Type: "CGROUP_SOCK_ADDR", Attach: "CGROUP_UNIX_CONNECT"}},
	{"cgroup/sysctl", Purpose{Type: "CGROUP_SYSCTL"}},
	{"cgroup/getsockopt cgroup/setsockopt", Purpose{Type: "CGROUP_SOCKOPT"}},
	{"cgroup/dev", Purpose{Type: "CGROUP_DEVICE"}},
	{"struct_ops+ struct_ops.s+", Purpose{Type: "STRUCT_OPS"}},
	{"netfilter", Purpose{Type: "NETFILTER"}},
}

// IsOptional reports whether a program is loaded only when the application asks for it.
func (f *Function) IsOptional() bool { return strings.HasPrefix(string(f.Section), "?") }

// SectionName returns the name of a program's section, without the mark of an optional one.
func (f *Function) SectionName() string { return strings.TrimPrefix(string(f.Section), "?") }

// PurposeOf returns the purpose of a section, if libbpf knows its name. Otherwise it returns
// the longest name that this one starts with, which older releases and other loaders take.
func PurposeOf(section string) (p Purpose, name string, exact bool) {
	for _, row := range purposes {
		for pattern := range strings.FieldsSeq(row.names) {
			stem, open := strings.CutSuffix(pattern, "+")
			switch rest, starts := strings.CutPrefix(section, stem); {
			case !starts:
			case rest == "" || open && rest[0] == '/':
				return row.Purpose, stem, true
			case len(stem) > len(name):
				p, name = row.Purpose, stem
			}
		}
	}
	return p, name, false
}
