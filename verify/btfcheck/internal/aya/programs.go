package aya

import (
	"slices"
	"strings"
)

// isProgramSection reports whether the name of a section tells aya the type of its programs.
func isProgramSection(name string) bool {
	kind, rest, hasMore := strings.Cut(name, "/")
	place, _, _ := strings.Cut(rest, "/")
	oneOf := func(word, words string) bool { return slices.Contains(strings.Fields(words), word) }
	switch kind {
	case "xdp", "xdp.frags":
		return !hasMore || oneOf(place, "cpumap devmap")
	case "sk_skb":
		return oneOf(place, "stream_parser stream_verdict")
	case "cgroup_skb":
		return oneOf(place, "ingress egress")
	case "cgroup":
		return oneOf(place, `bind4 bind6 connect4 connect6 dev getpeername4 getpeername6 getsockname4 getsockname6 getsockopt post_bind4
			post_bind6 recvmsg4 recvmsg6 sendmsg4 sendmsg6 setsockopt skb sock sock_create sock_release sysctl`)
	}
	return oneOf(kind, `classifier fentry fentry.s fexit fexit.s freplace kprobe kretprobe lirc_mode2 lsm lsm.s perf_event raw_tp
		raw_tracepoint sk_lookup sk_msg socket sockops tp tp_btf tracepoint uprobe uprobe.s uretprobe uretprobe.s`)
}
