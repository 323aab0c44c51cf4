/* A 48-bit bitfield of an enum. */
enum wide { LARGE = 1ULL << 40 };
struct s { enum wide e : 48; };

__attribute__((section("socket"))) int run(struct s *s) { return s != 0; }
