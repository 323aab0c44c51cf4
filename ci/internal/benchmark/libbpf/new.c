/* Prints how many nanoseconds each of some calls of btf__new takes on a file. */
#include <bpf/btf.h>
#include <stdio.h>
#include <time.h>

static char data[64 << 20];

static long long now(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * 1000000000LL + t.tv_nsec;
}

int main(int argc, char **argv)
{
	FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
	size_t size = file ? fread(data, 1, sizeof(data), file) : 0;

	for (int i = 0; i < 101; i++) {
		long long start = now();
		struct btf *btf = btf__new(data, size);

		if (!btf)
			return 1;
		btf__free(btf);
		printf("%lld\n", now() - start);
	}
	return 0;
}
