/* Externs of the kernel's configuration, variables and functions. */
#define SEC(name) __attribute__((section(name)))
#define WEAK __attribute__((weak))

extern unsigned int LINUX_KERNEL_VERSION SEC(".kconfig");
extern _Bool CONFIG_BPF_JIT SEC(".kconfig") WEAK;
extern const void some_symbol SEC(".ksyms") WEAK;
extern const int some_number SEC(".ksyms") WEAK;
extern int some_kfunc(int, long) SEC(".ksyms") WEAK;

SEC("socket") int ask(void *context)
{
	return LINUX_KERNEL_VERSION + CONFIG_BPF_JIT + (long)&some_symbol + some_number + some_kfunc(1, 2);
}
