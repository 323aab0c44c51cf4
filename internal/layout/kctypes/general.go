package kctypes

import "github.com/dumpcheck/dumpcheck/parse/kcdata"

const (
	loadInfo64 = "x64 imageLoadAddress; uuid imageUUID"
	timeval    = "u64 tv_sec tv_usec"
)

// general has the magics, the types that any buffer may hold, and exit reasons.
func general(t kcdata.Type) Info {
	switch t {
	case kcdata.CrashInfo:
		return opaque("kcdata_crashinfo")
	case kcdata.Stackshot:
		return opaque("kcdata_stackshot")
	case kcdata.DeltaStackshot:
		return opaque("kcdata_delta_stackshot")
	case kcdata.Compressed:
		return opaque("kcdata_compressed")
	case kcdata.BacktraceInfo:
		return opaque("kcdata_btinfo")
	case kcdata.ExitReason:
		return opaque("kcdata_reason")
	case kcdata.TestConfig:
		return opaque("xnupost_testconfig")

	case 0x30:
		return record("dyld_load_info", 20, "x32 imageLoadAddress; uuid imageUUID")
	case 0x31:
		return record("dyld_load_info", 24, loadInfo64)
	case 0x32:
		return record("mach_timebase_info", 8, "u32 numer denom")
	case 0x33:
		return u64("mach_absolute_time")
	case 0x34:
		return record("KCDATA_TYPE_TIMEVAL", 16, timeval)
	case 0x35:
		return u64("usecs_since_epoch")
	case 0x36:
		return i32("pid")
	case 0x37:
		return cString("proc_name")
	case 0x39:
		return record("dyld_aot_info", 56, "x64 x86LoadAddress aotLoadAddress; u64 aotImageSize; u8 aotImageKey[32]")

	case 0x1001:
		return record("exit_reason_basic_info", 12, "u32 ers_namespace; x64 ers_code ers_flags")
	case 0x1002:
		return cString("exit_reason_user_description")
	case 0x1003:
		return opaque("exit_reason_user_payload")
	case 0x1004:
		return record("exit_reason_codesigning_info", 2108, `x64 ceri_virt_addr; u64 ceri_file_offset; char ceri_pathname[1024] ceri_filename[1024];
			u64 ceri_codesig_modtime_secs ceri_codesig_modtime_nsecs ceri_page_modtime_secs ceri_page_modtime_nsecs;
			u8 ceri_path_truncated ceri_object_codesigned ceri_page_codesig_validated ceri_page_codesig_tainted ceri_page_codesig_nx
			ceri_page_wpmapped ceri_page_slid ceri_page_dirty; u32 ceri_page_shadow_depth`)
	case 0x1005:
		return x64("exit_reason_workloop_id")
	case 0x1006:
		return u64("exit_reason_dispatch_queue_no")
	}
	return Info{}
}
