/* A program that dumps a core of a few pages, with nothing in it but its own: it
 * needs no libc, and unmaps the stack and the vDSO before it faults. x86-64 only. */

#define SYS_munmap 11
#define ABOVE_PROGRAM 0x10000000UL
#define TOP_OF_USER_SPACE 0x7ffffffff000UL

char greeting[] = "hello from a core";

__attribute__((noreturn)) void _start(void)
{
	__asm__ volatile("syscall\n\tmovl $0, 0"
			 :
			 : "a"(SYS_munmap), "D"(ABOVE_PROGRAM), "S"(TOP_OF_USER_SPACE - ABOVE_PROGRAM)
			 : "rcx", "r11", "memory");
	__builtin_unreachable();
}
