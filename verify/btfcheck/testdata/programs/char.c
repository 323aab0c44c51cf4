/* A plain char. */
struct s { char c; };

__attribute__((section("socket"))) int run(struct s *s) { return s != 0; }
