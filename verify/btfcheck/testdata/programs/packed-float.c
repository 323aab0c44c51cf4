/* A float in a packed struct. */
struct __attribute__((packed)) s { unsigned char c; float f; };

__attribute__((section("socket"))) int run(struct s *s) { return s != 0; }
