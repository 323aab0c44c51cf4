/* Aborts inside the C library, some large frames deep: in a second thread if it is given
 * an argument, and otherwise in the first. */
#include <pthread.h>
#include <stdlib.h>

static int descend(int depth)
{
	volatile char frame[3000] = { (char)depth };

	if (depth == 0)
		abort();
	return descend(depth - 1) + frame[0];
}

static void *run(void *unused)
{
	descend(6);
	return unused;
}

int main(int argc, char **argv)
{
	pthread_attr_t small;
	pthread_t thread;

	if (argc == 1)
		return run(argv) != NULL;
	pthread_attr_init(&small);
	pthread_attr_setstacksize(&small, 128 << 10);
	pthread_create(&thread, &small, run, NULL);
	return pthread_join(thread, NULL);
}
