/* A pointer to a struct that is only declared. */
struct s { struct unknown *p; };

__attribute__((section("socket"))) int run(struct s *s) { return s != 0; }
