/* Maps, and globals of each section. */
#define SEC(name) __attribute__((section(name), used))

struct flow {
	unsigned int source, destination;
	unsigned short ports[2][2];
	unsigned int open : 1, age : 15;
	union { long total; unsigned char bytes[8]; };
};

struct {
	int (*type)[1];
	int (*max_entries)[64];
	int *key;
	struct flow *value;
} flows SEC(".maps");

const volatile int most = 10;
int seen = 1, dropped = 2;
long total;

static void *(*const lookup)(void *map, const void *key) = (void *)1;

__attribute__((noinline)) int twice(int n) { return 2 * n; }

SEC("socket") int count(void *context)
{
	int key = seen;
	struct flow *flow = lookup(&flows, &key);

	total += flow ? flow->total : twice(dropped);
	return total < most;
}

unsigned char LICENSE[] SEC("license") = "Dual MIT/GPL";
