/* One library's .uk_libinfo. As in Unikraft, each record is followed by ".align 1",
 * which pads on arm64 and does nothing on x86. */

.macro record type, data:vararg
1:	.short \type
	.long 2f - 1b
	\data
2:	.align 1
.endm

	.section .uk_libinfo, "a"
header:	.long end - header
	.short 1
	record 1, .asciz "libexample"
	record 4, .asciz "MIT"
	record 15, .long 5
end:
