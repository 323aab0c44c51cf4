/*
 * Has libbpf hand the BTF of an object to the kernel, and prints the errno, or
 * "unopened". It is linked statically, and run only by the guest of ci/internal/kernelverdicts.
 */
#include <bpf/libbpf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int refusal;

/* libbpf goes on without BTF that the kernel refuses, and only logs the errno. */
static int watch(enum libbpf_print_level level, const char *format, va_list args)
{
	if (strstr(format, "Error loading .BTF into kernel: %d"))
		refusal = -va_arg(args, int);
	return 0;
}

int main(int argc, char **argv)
{
	/* Test BTF must never reach the kernel of a real machine. */
	if (argc != 2 || getppid() != 1 || !getenv("DUMPCHECK_GUEST"))
		return 2;

	libbpf_set_print(watch);
	/* The guest has no configuration to read, so this stands in for it. */
	LIBBPF_OPTS(bpf_object_open_opts, options, .kconfig = "CONFIG_BPF_JIT=y\n");
	struct bpf_object *object = bpf_object__open_file(argv[1], &options);
	if (!object)
		return printf("unopened") < 0;

	struct bpf_program *program;
	bpf_object__for_each_program(program, object)
		bpf_program__set_autoload(program, false);
	bpf_object__load(object);
	if (!refusal && bpf_object__btf_fd(object) < 0)
		return printf("unasked") < 0;
	return printf("%d", refusal) < 0;
}
