/*
 * The first and only process of the guest. It has libbpf load each object of /in as an
 * application would, and writes to the second serial port:
 *
 *	object NAME
 *	value FUNCTION NUMBER VALUE    what a CO-RE relocation came to, or "poison"
 *	log TEXT                       libbpf's warnings, with the end of the verifier's
 *	loads | fails PROGRAM          "-" if no program is to blame
 *
 * After a program has failed, it is switched off and the object is tried again.
 */
#define _GNU_SOURCE
#include <bpf/libbpf.h>
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <termios.h>
#include <unistd.h>

enum { MOST_PROGRAMS = 64, NAME_SIZE = 128, LAST_LINES = 5 };

static char blamed[NAME_SIZE];
static int attempt;

static void note_value(const char *text)
{
	char function[NAME_SIZE];
	int number;
	if (sscanf(text, "libbpf: prog '%127[^']': relo #%d", function, &number) != 2)
		return;
	if (strstr(text, "w/ invalid insn"))
		printf("value %s %d poison\n", function, number);
	else
		printf("value %s %d %s", function, number, strstr(text, "-> ") + 3);
}

static int watch(enum libbpf_print_level level, const char *format, va_list args)
{
	int is_value = strstr(format, "w/ invalid insn") || (strstr(format, "patched insn") && !strstr(format, "mem_sz"));
	char *text;
	if ((is_value ? attempt > 0 : level != LIBBPF_WARN) || vasprintf(&text, format, args) < 0)
		return 0;
	if (is_value) {
		note_value(text);
	} else {
		sscanf(text, "libbpf: prog '%127[^']'", blamed);
		char *tail = text + strlen(text);
		for (int lines = 0; tail > text && (tail[-1] != '\n' || lines++ < LAST_LINES); tail--)
			;
		for (char *line; (line = strsep(&tail, "\n"));)
			if (*line)
				printf("log %.200s\n", line);
	}
	free(text);
	return 0;
}

/* Gives a map the size that applications leave open, and spares the guest huge ones. */
static void size_map(struct bpf_map *map)
{
	enum bpf_map_type type = bpf_map__type(map);
	unsigned entries = bpf_map__max_entries(map);
	if (type == BPF_MAP_TYPE_RINGBUF || type == BPF_MAP_TYPE_USER_RINGBUF)
		bpf_map__set_max_entries(map, 4096);
	else if (entries > 256 || (entries == 0 && (type == BPF_MAP_TYPE_HASH || type == BPF_MAP_TYPE_ARRAY || type == BPF_MAP_TYPE_STACK_TRACE)))
		bpf_map__set_max_entries(map, 256);
	if (type == BPF_MAP_TYPE_STACK_TRACE && bpf_map__value_size(map) == 0)
		bpf_map__set_value_size(map, 64);
	bpf_map__set_pin_path(map, NULL);
}

static void try_object(const char *path)
{
	char off[MOST_PROGRAMS][NAME_SIZE];
	for (attempt = 0; attempt < MOST_PROGRAMS; attempt++) {
		blamed[0] = 0;
		struct bpf_object *object = bpf_object__open_file(path, NULL);
		if (!object) {
			puts("fails -");
			return;
		}
		struct bpf_map *map;
		bpf_object__for_each_map(map, object)
			size_map(map);
		for (int i = 0; i < attempt; i++)
			bpf_program__set_autoload(bpf_object__find_program_by_name(object, off[i]), false);

		int failed = bpf_object__load(object), others = 0;
		struct bpf_program *program, *culprit = bpf_object__find_program_by_name(object, blamed);
		bpf_object__for_each_program(program, object)
			others += program != culprit && bpf_program__autoload(program);
		int again = failed && culprit && others && bpf_program__type(culprit) != BPF_PROG_TYPE_STRUCT_OPS;
		printf(failed ? "fails %s\n" : "loads\n", culprit ? blamed : "-");
		bpf_object__close(object);
		if (!again)
			return;
		strcpy(off[attempt], blamed);
	}
}

int main(void)
{
	/* Test programs must never reach the kernel of a real machine. */
	if (getpid() != 1 || !getenv("DUMPCHECK_GUEST"))
		return 2;
	const char *mounts[][2] = {{"/dev", "devtmpfs"}, {"/proc", "proc"}, {"/sys", "sysfs"}};
	for (int i = 0; i < 3; i++) {
		mkdir(mounts[i][0], 0755);
		mount(mounts[i][1], mounts[i][0], mounts[i][1], 0, "");
	}
	DIR *folder = opendir("/in");
	if (!folder || !freopen("/dev/ttyS1", "w", stdout) || syscall(SYS_finit_module, open("/module.ko", O_RDONLY), "", 0))
		return 1;

	libbpf_set_print(watch);
	for (struct dirent *entry; (entry = readdir(folder));) {
		char path[300];
		if (entry->d_name[0] == '.')
			continue;
		printf("object %s\n", entry->d_name);
		snprintf(path, sizeof(path), "/in/%s", entry->d_name);
		try_object(path);
	}
	fflush(stdout);
	tcdrain(fileno(stdout));
	return reboot(RB_AUTOBOOT); /* which ends qemu */
}
