package kctypes

import "github.com/dumpcheck/dumpcheck/parse/kcdata"

// crashInfo has TASK_CRASHINFO_*. A type that kcdata.py lacks is named after its constant.
func crashInfo(t kcdata.Type) Info {
	switch t {
	case 0x801:
		return opaque("TASK_CRASHINFO_EXTMODINFO")
	case 0x802:
		return record("proc_uniqidentifierinfo", 32, "uuid p_uuid; u64 p_uniqueid p_puniqueid") // reserved fields follow
	case 0x803:
		return opaque("TASK_CRASHINFO_TASKDYLD_INFO")
	case 0x804:
		return opaque("TASK_CRASHINFO_UUID")
	case 0x805:
		return i32("pid")
	case 0x806:
		return i32("ppid")
	case 0x807:
		return opaque("Type_0x807") // struct rusage, whose layout depends on the machine
	case 0x808:
		return record("rusage_info", 96, `uuid ri_uuid; u64 ri_user_time ri_system_time ri_pkg_idle_wkups ri_interrupt_wkups ri_pageins
			ri_wired_size ri_resident_size ri_phys_footprint ri_proc_start_abstime ri_proc_exit_abstime ri_child_user_time ri_child_system_time
			ri_child_pkg_idle_wkups ri_child_interrupt_wkups ri_child_pageins ri_child_elapsed_abstime ri_diskio_bytesread ri_diskio_byteswritten
			ri_cpu_time_qos_default ri_cpu_time_qos_maintenance ri_cpu_time_qos_background ri_cpu_time_qos_utility ri_cpu_time_qos_legacy
			ri_cpu_time_qos_user_initiated ri_cpu_time_qos_user_interactiv ri_billed_system_time ri_serviced_system_time`)
	case 0x809:
		return cString("p_comm")
	case 0x80b:
		return record("proc_starttime", 16, timeval)
	case 0x80c:
		return x64("userstack_ptr")
	case 0x80d:
		return i32("p_argslen")
	case 0x80e:
		return record("mach_exception_data_t", 16, "x64 code_0 code_1")
	case 0x80f:
		return cString("p_path")
	case 0x810:
		return i32("p_csflags")
	case 0x811:
		return scalar("p_status", 1, "u8 value")
	case 0x812:
		return i32("uid")
	case 0x813:
		return i32("gid")
	case 0x814:
		return i32("argc")
	case 0x815:
		return i32("p_flags")
	case 0x816:
		return i32("cputype")
	case 0x817:
		return opaque("TASK_CRASHINFO_WORKQUEUEINFO")
	case 0x818:
		return i32("responsible_pid")
	case 0x819:
		return i32("dirty_flags")
	case 0x81a:
		return u64("crashed_threadid")
	case 0x81b:
		return u64("coalition_id")
	case 0x81c:
		return x64("udata_ptrs")
	case 0x81d:
		return u64("memory_limit")
	case 0x81e:
		return u64("ledger_internal")
	case 0x81f:
		return u64("ledger_internal_compressed")
	case 0x820:
		return u64("ledger_iokit_mapped")
	case 0x821:
		return u64("ledger_alternate_accounting")
	case 0x822:
		return u64("ledger_alternate_accounting_compressed")
	case 0x823:
		return u64("ledger_purgeable_nonvolatile")
	case 0x824:
		return u64("ledger_purgeable_nonvolatile_compressed")
	case 0x825:
		return u64("ledger_page_table")
	case 0x826:
		return u64("ledger_phys_footprint")
	case 0x827:
		return u64("ledger_phys_footprint_lifetime_max")
	case 0x828:
		return u64("ledger_network_nonvolatile")
	case 0x829:
		return u64("ledger_network_nonvolatile_compressed")
	case 0x82a:
		return u64("ledger_wired_mem")
	case 0x82b:
		return u32("proc_persona_id")
	case 0x82c:
		return u32("memory_limit_increase")
	case 0x82d:
		return u64("ledger_tagged_footprint")
	case 0x82e:
		return u64("ledger_tagged_footprint_compressed")
	case 0x82f:
		return u64("ledger_media_footprint")
	case 0x830:
		return u64("ledger_media_footprint_compressed")
	case 0x831:
		return u64("ledger_graphics_footprint")
	case 0x832:
		return u64("ledger_graphics_footprint_compressed")
	case 0x833:
		return u64("ledger_neural_footprint")
	case 0x834:
		return u64("ledger_neural_footprint_compressed")
	case 0x835:
		return i32("memorystatus_effective_priority")
	case 0x836:
		return record("kernel_triage_info_v1", 640, "char triage_string1[128] triage_string2[128] triage_string3[128] triage_string4[128] triage_string5[128]")
	case 0x837:
		return u32("task_is_corpse_fork")
	case 0x838:
		return i32("exception_type")
	case 0x839:
		return i32("crash_count")
	case 0x83a:
		return i32("throttle_timeout")
	case 0x83b:
		return cString("cs_signing_id")
	case 0x83c:
		return cString("cs_team_id")
	case 0x83d:
		return u32("cs_validation_category")
	case 0x83e:
		return u32("cs_trust_level")
	case 0x83f:
		return i32("proc_cputype")
	case 0x840:
		return record("jit_address_range", 16, "x64 start_address end_address")
	case 0x841:
		return record("crashinfo_mb", 520, "x64 start_address data[64]")
	case 0x842:
		return x64("cs_auxiliary_info")
	}
	return Info{}
}

const threadState = "u32 flavor count; x32 tstate[]"

// backtraceInfo has TASK_BTINFO_*, of which kcdata.py knows none. The first ones
// are those of a corpse, under other numbers.
func backtraceInfo(t kcdata.Type) Info {
	shared := [...]kcdata.Type{0x805, 0x806, 0x809, 0x80f, 0x812, 0x813, 0x815, 0x816, 0x80e, 0x838, 0x808, 0x81b, 0x839, 0x83a}
	if i := t - 0xa01; i < kcdata.Type(len(shared)) {
		return crashInfo(shared[i])
	}
	switch t {
	case 0xa20:
		return u64("thread_id")
	case 0xa21:
		return cString("thread_name")
	case 0xa22:
		return record("thread_state", 8, threadState)
	case 0xa23:
		return record("thread_exception_state", 8, threadState)
	case 0xa24:
		return x32("backtrace")
	case 0xa25:
		return x64("backtrace")
	case 0xa26:
		return x64("async_backtrace")
	case 0xa27:
		return u32("async_start_index")
	case 0xa28:
		return u32("platform")
	case 0xa29:
		return record("sc_load_info", 24, "x32 sharedCacheSlide; uuid sharedCacheUUID; x32 sharedCacheBaseAddress")
	case 0xa2a:
		return record("sc_load_info", 32, "x64 sharedCacheSlide; uuid sharedCacheUUID; x64 sharedCacheBaseAddress")
	case 0xaff:
		return x32("flags")
	}
	return Info{}
}
