/*
 * Has libbpf make of a module's BTF what a build outside the kernel's tree would.
 *
 *	distil BASE SPLIT NEW-BASE NEW-SPLIT
 */
#include <bpf/btf.h>
#include <stdio.h>

static int save(const struct btf *btf, const char *path)
{
	__u32 size;
	const void *data = btf__raw_data(btf, &size);
	FILE *file = fopen(path, "w");

	return !data || !file || fwrite(data, size, 1, file) != 1 || fclose(file);
}

int main(int argc, char **argv)
{
	if (argc != 5)
		return 2;

	struct btf *base = btf__parse_raw(argv[1]), *new_base, *new_split;
	struct btf *split = base ? btf__parse_raw_split(argv[2], base) : NULL;

	return !split || btf__distill_base(split, &new_base, &new_split) || save(new_base, argv[3]) || save(new_split, argv[4]);
}
