/* A BPF program with a map, globals, an extern and a CO-RE access, and no headers. */

#define SEC(name) __attribute__((section(name), used))

struct task_struct {
	int tgid;
} __attribute__((preserve_access_index));

struct tally {
	unsigned long calls;
	enum { QUIET, BUSY } state : 2;
};

struct {
	int (*type)[1]; /* BPF_MAP_TYPE_HASH */
	int (*max_entries)[1024];
	int *key;
	struct tally *value;
} tallies SEC(".maps");

const volatile unsigned long busy_from = 100;
unsigned long misses;
extern unsigned int LINUX_KERNEL_VERSION __attribute__((section(".kconfig")));

static void *(*const map_lookup_elem)(void *map, const void *key) = (void *)1;
static struct task_struct *(*const get_current_task_btf)(void) = (void *)158;

SEC("raw_tp/sys_enter") int count(void *ctx)
{
	int tgid = get_current_task_btf()->tgid;
	struct tally *tally = map_lookup_elem(&tallies, &tgid);

	if (!tally)
		misses++;
	else if (++tally->calls > busy_from && LINUX_KERNEL_VERSION >= 0x060100)
		tally->state = BUSY;
	return 0;
}

char LICENSE[] SEC("license") = "Dual MIT/GPL";
