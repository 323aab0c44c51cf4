/* A function pointer that takes an incomplete struct by value. */
struct unknown;
struct s { int (*call)(struct unknown); };

__attribute__((section("socket"))) int run(struct s *s) { return s != 0; }
