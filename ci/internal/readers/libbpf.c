/* Succeeds if libbpf reads the BTF in a file, raw or ELF. */
#include <bpf/btf.h>

int main(int argc, char **argv)
{
	struct btf_ext *ext = NULL;

	return argc != 2 || !btf__parse(argv[1], &ext);
}
