/* CO-RE relocations: clang makes each sort, and gcc 12 only field offsets. */
struct task {
	int pid;
	struct { long times[4]; unsigned int flag : 3; } inner;
	long tail[];
};
enum state { IDLE, BUSY };

__attribute__((section("socket"))) int inspect(struct task *task)
{
#ifdef __clang__
	return __builtin_preserve_access_index(task->inner.times[3] + task[1].tail[9]) +
	       __builtin_preserve_field_info(task->inner.flag, 4) + __builtin_btf_type_id(*task, 1) +
	       __builtin_preserve_type_info(*task, 1) + __builtin_preserve_enum_value(*(enum state *)BUSY, 1);
#else
	return __builtin_preserve_access_index(task->inner.times[3]);
#endif
}
