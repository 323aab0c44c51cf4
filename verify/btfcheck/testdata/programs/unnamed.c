/* A defined function with an unnamed parameter. */
__attribute__((section("socket"))) int run(void *) { return 0; }
