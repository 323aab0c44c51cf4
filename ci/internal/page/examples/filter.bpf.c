/*
 * Before 6.9, Linux refuses a section of variables whose name has a dash.
 *
 *	clang -target bpf -O2 -g -fdebug-prefix-map="$PWD"=. -c filter.bpf.c && llvm-strip --strip-debug filter.bpf.o
 */

#define SEC(name) __attribute__((section(name), used))

struct limits {
	unsigned int shortest, longest;
};

struct __sk_buff {
	unsigned int len;
};

const volatile struct limits limits SEC(".rodata.packet-limits") = {20, 1500};
unsigned long dropped;

SEC("socket") int filter(struct __sk_buff *packet)
{
	if (packet->len >= limits.shortest && packet->len <= limits.longest)
		return packet->len;
	__sync_fetch_and_add(&dropped, 1);
	return 0;
}

char LICENSE[] SEC("license") = "Dual MIT/GPL";
