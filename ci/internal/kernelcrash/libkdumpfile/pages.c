/* Reads every page of a kernel dump with libkdumpfile. With a second argument it prints the
 * frame and the CRC-32 of each, and otherwise only their number. */
#include <fcntl.h>
#include <libkdumpfile/kdumpfile.h>
#include <stdio.h>
#include <stdlib.h>
#include <zlib.h>

static kdump_ctx_t *ctx;

static void succeed(kdump_status status)
{
	if (status != KDUMP_OK) {
		fprintf(stderr, "libkdumpfile: %s\n", kdump_get_err(ctx));
		exit(1);
	}
}

int main(int argc, char **argv)
{
	kdump_num_t size, frames, count = 0;
	kdump_attr_t map;

	ctx = kdump_new();
	succeed(kdump_set_number_attr(ctx, KDUMP_ATTR_FILE_FD, open(argv[1], O_RDONLY)));
	succeed(kdump_get_number_attr(ctx, KDUMP_ATTR_PAGE_SIZE, &size));
	succeed(kdump_get_number_attr(ctx, "max_pfn", &frames));
	succeed(kdump_get_attr(ctx, KDUMP_ATTR_FILE_PAGEMAP, &map));

	unsigned char *page = malloc(size);
	for (kdump_addr_t frame = 0; frame < frames && kdump_bmp_find_set(map.val.bitmap, &frame) == KDUMP_OK; frame++, count++) {
		size_t length = size;

		succeed(kdump_read(ctx, KDUMP_MACHPHYSADDR, frame * size, page, &length));
		if (argc > 2)
			printf("%llx %08lx\n", (unsigned long long)frame, crc32(0, page, size));
	}
	printf("%llu pages\n", (unsigned long long)count);
	return 0;
}
