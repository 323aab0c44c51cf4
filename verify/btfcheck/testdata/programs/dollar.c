/* A name with a dollar sign. */
struct s { int a$b; };

__attribute__((section("socket"))) int run(struct s *s) { return s != 0; }
