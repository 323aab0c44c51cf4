/* An extern in no section that a loader knows. */
extern int elsewhere __attribute__((section(".other")));

__attribute__((section("socket"))) int run(void *context) { return elsewhere; }
