/* What the programs of this folder share. It stands in for libbpf's headers and for vmlinux.h. */
typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;

#define SEC(name) __attribute__((section(name), used))
#define KSYM __attribute__((section(".ksyms")))
#define KCONFIG __attribute__((section(".kconfig")))
#define WEAK __attribute__((weak))
#define APART __attribute__((noinline))
#define KERNEL __attribute__((preserve_access_index))
#define NUMBER(name, value) int (*name)[value]
#define PROGRAM SEC("raw_tp/sys_enter") int go(void *ctx)
/* Keeps the compiler from knowing a value. */
#define HIDE(x) asm volatile("" : "+r"(x))

#define FIELD(type, path, kind) __builtin_preserve_field_info(((type *)0)->path, kind)
#define OFFSET(type, path) FIELD(type, path, 0)
#define SIZE(type, path) FIELD(type, path, 1)
#define HAS(type, path) FIELD(type, path, 2)
#define TYPE(type, kind) __builtin_preserve_type_info(*(typeof(type) *)0, kind)
#define TYPE_ID(type, kind) __builtin_btf_type_id(*(typeof(type) *)0, kind)
#define ENUMERATOR(type, name, kind) __builtin_preserve_enum_value(*(typeof(type) *)name, kind)

char terms[] SEC("license") = "Dual MIT/GPL";

static void *(*look_up)(void *map, const void *key) = (void *)1;
static u32 (*roll)(void) = (void *)7;
static u64 (*own_ids)(void) = (void *)14;
static long (*read_kernel)(void *to, u32 size, const void *from) = (void *)113;
static void *(*on_this_cpu)(const void *variable) = (void *)154;
static long (*loop)(u32 times, void *body, void *context, u64 flags) = (void *)181;

/* Linux 5.14 renamed state to __state. */
struct task_struct___old { long state; } KERNEL;
struct task_struct___new { unsigned int __state; } KERNEL;
#define IS_OLD HAS(struct task_struct___old, state)
#define IS_NEW HAS(struct task_struct___new, __state)
/* The call keeps the compiler from moving the relocation out of its branch. */
#define USE(type, path) ({ long value; read_kernel(&value, sizeof(value), (void *)(long)roll() + OFFSET(type, path)); value; })
#define USE_OLD USE(struct task_struct___old, state)
#define USE_NEW USE(struct task_struct___new, __state)
/* No kernel has this, so a program fails wherever the verifier gets to it. */
struct task_struct___never { long no_such_member; } KERNEL;
#define FAIL USE(struct task_struct___never, no_such_member)

/* Declares a pointer behind a packet's first header, and the packet's end. */
#define PACKET(data, data_end) char *p = (char *)(long)(data) + 14, *end = (char *)(long)(data_end); HIDE(p)
/* A comparison that the compiler can neither foresee nor turn round. */
#define IS(a, relation, b) ({ long holds; asm volatile("%0 = 1; if %1 " #relation " %2 goto +1; %0 = 0" : "=&r"(holds) : "r"(a), "r"(b)); holds; })

/* The least that Linux takes for a struct tcp_congestion_ops, and further members. */
#define OPERATIONS(section, ...) \
	SEC("struct_ops/threshold") u32 threshold(void *ctx) { return 2; } \
	SEC("struct_ops/undo") u32 undo(void *ctx) { return 2; } \
	SEC("struct_ops/avoid") void avoid(void *ctx) {} \
	SEC(section) struct tcp_congestion_ops control = {.ssthresh = threshold, .undo_cwnd = undo, .cong_avoid = avoid, __VA_ARGS__}
