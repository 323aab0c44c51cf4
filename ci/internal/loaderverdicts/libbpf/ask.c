/*
 * Has libbpf take each object as far as it can without loading a program, and prints a
 * line for each: the verdict, and libbpf's last warning. See ../main.go.
 */
#include <bpf/libbpf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char verdict[32], warning[200];

/* libbpf goes on without BTF that the kernel refuses, and only logs the errno. */
static int watch(enum libbpf_print_level level, const char *format, va_list args)
{
	char line[sizeof warning];

	if (level == LIBBPF_DEBUG)
		return 0;
	vsnprintf(line, sizeof line, format, args);
	line[strcspn(line, "\t\n")] = 0;
	sscanf(line, "libbpf: Error loading .BTF into kernel: -%31[A-Z0-9]", verdict);
	if (strstr(line, "failed to relocate calls"))
		strcpy(verdict, "refused");
	if (level == LIBBPF_WARN)
		strcpy(warning, line);
	return 0;
}

/* If libbpf does not get as far as the BTF with the programs, it tries again without. */
static const char *ask(const char *path, bool programs)
{
	/* What an object needs of the kernel's configuration and types is not the question. */
	LIBBPF_OPTS(bpf_object_open_opts, options,
		    .kconfig = "CONFIG_BPF_JIT=y\nCONFIG_HZ=250\nCONFIG_A=m\nCONFIG_B=\"b\"\n",
		    .btf_custom_path = programs ? path : NULL);
	struct bpf_object *object = bpf_object__open_file(path, &options);
	struct bpf_program *program;
	struct bpf_map *map;

	if (!object)
		return "refused";
	bpf_object__for_each_program(program, object)
		if (!programs)
			bpf_program__set_autoload(program, false);
	bpf_object__for_each_map(map, object)
		bpf_map__set_autocreate(map, false);
	bpf_object__prepare(object);

	const char *said = *verdict ? verdict : !bpf_object__btf(object) ? "refused" : bpf_object__btf_fd(object) >= 0 ? "ok" : NULL;
	bpf_object__close(object);
	return said ?: programs ? ask(path, false) : "unasked";
}

int main(int argc, char **argv)
{
	/* Test BTF must never reach the kernel of a real machine. */
	if (getppid() != 1 || !getenv("DUMPCHECK_GUEST"))
		return 2;

	libbpf_set_print(watch);
	for (int i = 1; i < argc; i++) {
		*verdict = *warning = 0;
		printf("%s %s\n", ask(argv[i], true), warning);
	}
	return 0;
}
