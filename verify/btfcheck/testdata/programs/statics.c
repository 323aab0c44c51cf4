/* Two static variables in one section. */
static volatile int a = 1, b = 2;

__attribute__((section("socket"))) int run(void *context) { return a + b; }
