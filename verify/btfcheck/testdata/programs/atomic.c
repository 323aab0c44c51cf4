/* An _Atomic member. */
struct s { _Atomic int n; };

__attribute__((section("socket"))) int run(struct s *s) { return s != 0; }
