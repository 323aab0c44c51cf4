package kctypes

import "github.com/dumpcheck/dumpcheck/parse/kcdata"

const (
	frame32  = "x32 lr sp"
	frame64  = "x64 lr sp"
	return32 = "x32 lr"
	return64 = "x64 lr"
)

// stackshot has STACKSHOT_KCTYPE_* and STACKSHOT_KCCONTAINER_*. Some names end
// abruptly because libkdd cuts them to 31 bytes, and kcdata.py follows it.
func stackshot(t kcdata.Type) Info {
	switch t {
	case 0x901:
		return record("io_statistics", 160, `u64 ss_disk_reads_count ss_disk_reads_size ss_disk_writes_count ss_disk_writes_size
			ss_io_priority_count[4] ss_io_priority_size[4] ss_paging_count ss_paging_size ss_non_paging_count ss_non_paging_size
			ss_data_count ss_data_size ss_metadata_count ss_metadata_size`)
	case 0x902:
		return record("mem_and_io_snapshot", 61, `x32 snapshot_magic; u32 free_pages active_pages inactive_pages purgeable_pages wired_pages
			speculative_pages throttled_pages filebacked_pages compressions decompressions compressor_size; i32 busy_buffer_count;
			u32 pages_wanted pages_reclaimed; u8 pages_wanted_reclaimed_valid`)
	case 0x903:
		return opaque("task_snapshots")
	case 0x904:
		return opaque("thread_snapshots")
	case 0x905:
		return record("task_snapshot", 120, `u64 ts_unique_pid; x64 ts_ss_flags; u64 ts_user_time_in_terminated_thre ts_system_time_in_terminated_th
			ts_p_start_sec ts_task_size ts_max_resident_size; u32 ts_suspend_count ts_faults ts_pageins ts_cow_faults ts_was_throttled
			ts_did_throttle ts_latency_qos; i32 ts_pid; char ts_p_comm[32]`)
	case 0x906:
		return record("thread_snapshot", 104, `u64 ths_thread_id; x64 ths_wait_event ths_continuation; u64 ths_total_syscalls;
			x64 ths_voucher_identifier; u64 ths_dqserialnum ths_user_time ths_sys_time; x64 ths_ss_flags;
			u64 ths_last_run_time ths_last_made_runnable_time; x32 ths_state ths_sched_flags; i16 ths_base_priority ths_sched_priority;
			u8 ths_eqos ths_rqos ths_rqos_override ths_io_tier; x64 ths_thread_t ths_requested_policy ths_effective_policy`)
	case 0x907:
		return i32("donating_pids")
	case 0x908:
		return record("shared_cache_dyld_load_info", 24, loadInfo64+"; x64 imageSlidBaseAddress sharedCacheSlidFirstMapping")
	case 0x909:
		return cString("pth_name")
	case 0x90a:
		return record("kernel_stack_frames", 8, frame32)
	case 0x90b:
		return record("kernel_stack_frames", 16, frame64)
	case 0x90c:
		return record("user_stack_frames", 8, frame32)
	case 0x90d:
		return record("user_stack_frames", 16, frame64)
	case 0x90e:
		return cString("boot_args")
	case 0x90f:
		return cString("osversion")
	case 0x910:
		return u32("kernel_page_size")
	case 0x911:
		return u32("jetsam_level")
	case 0x912:
		return u64("stackshot_delta_since_timestamp")
	case 0x913:
		return record("kernel_stack_frames", 4, return32)
	case 0x914:
		return record("kernel_stack_frames", 8, return64)
	case 0x915:
		return record("user_stack_frames", 4, return32)
	case 0x916:
		return record("user_stack_frames", 8, return64)
	case 0x917:
		return i64("nonrunnable_threads")
	case 0x918:
		return i64("nonrunnable_tasks")
	case 0x919:
		return record("cpu_times", 16, "u64 user_usec system_usec runnable_usec")
	case 0x91a:
		return merged("stackshot_duration", 16, "u64 stackshot_duration stackshot_duration_outer stackshot_duration_prior")
	case 0x91b:
		return record("stackshot_fault_stats", 21, "u32 sfs_pages_faulted_in; u64 sfs_time_spent_faulting sfs_system_max_fault_time; u8 sfs_stopped_faulting")
	case 0x91c:
		return record("kernelcache_load_info", 24, loadInfo64)
	case 0x91d:
		return record("thread_waitinfo", 25, "u64 owner waiter; x64 context; u8 wait_type; i16 portlabel_id; i32 wait_flags")
	case 0x91e:
		return record("thread_group_snapshot", 24, "u64 tgs_id; char tgs_name[16]; x64 tgs_flags; char tgs_name_cont[16]")
	case 0x91f:
		return u64("thread_group")
	case 0x920:
		return record("jetsam_coalition_snapshot", 32, "u64 jcs_id; x64 jcs_flags; u64 jcs_thread_group jcs_leader_task_uniqueid")
	case 0x921:
		return u64("jetsam_coalition")
	case 0x922:
		return u32("thread_policy_version")
	case 0x923:
		return record("instrs_cycles_snapshot", 16, "u64 ics_instructions ics_cycles ics_p_instructions ics_p_cycles")
	case 0x924:
		return record("user_stacktop", 16, "x64 sp; u8 stack_contents[8]")
	case 0x925:
		return u32("ts_asid")
	case 0x926:
		return x64("ts_pagetable")
	case 0x927:
		return record("system_shared_cache_layout", 24, loadInfo64)
	case 0x928:
		return cString("dispatch_queue_label")
	case 0x929:
		return record("thread_turnstileinfo", 26, "u64 waiter turnstile_context; u8 turnstile_priority number_of_hops; x64 turnstile_flags; i16 portlabel_id")
	case 0x92a:
		return record("task_cpu_architecture", 8, "i32 cputype cpusubtype")
	case 0x92b:
		return record("stackshot_latency_collection", 32, `u64 latency_version setup_latency total_task_iteration_latency
			total_terminated_task_iteration task_queue_building_latency_mt terminated_task_queue_building_latency_mt cpu_wait_latency_mt;
			i32 main_cpu_number calling_cpu_number; u64 buffer_size buffer_used buffer_overhead buffer_count`)
	case 0x92c:
		return record("stackshot_latency_task", 80, `u64 task_uniqueid setup_latency task_thread_count_loop_latency task_thread_data_loop_latency
			cur_tsnap_latency pmap_latency bsd_proc_ids_latency misc_latency misc2_latency end_latency`)
	case 0x92d:
		return record("stackshot_latency_thread", 80, `u64 thread_id cur_thsnap1_latency dispatch_serial_latency dispatch_label_latency
			cur_thsnap2_latency thread_name_latency sur_times_latency user_stack_latency kernel_stack_latency misc_latency`)
	case 0x92e:
		return record("dyld_load_info_text_exec", 24, loadInfo64)
	case 0x92f, 0x944:
		return record("dyld_aot_cache_uuid_info", 48, "x64 x86SlidBaseAddress; uuid x86UUID; x64 aotSlidBaseAddress; uuid aotUUID")
	case 0x930:
		return record("transitioning_task_snapshot", 60, "u64 tts_unique_pid; x64 tts_ss_flags tts_transition_type; i32 tts_pid; char tts_p_comm[32]")
	case 0x931:
		return opaque("transitioning_task_snapshots")
	case 0x932:
		return u32("user_async_start_index")
	case 0x933:
		return record("user_async_stack_frames", 8, return64)
	case 0x934:
		return opaque("portlabels")
	case 0x935:
		return merged("portlabel_info", 5, "i16 portlabel_id; x16 portlabel_flags; u8 portlabel_domain")
	case 0x936:
		return cString("portlabel_name")
	case 0x937:
		return opaque("STACKSHOT_KCTYPE_DYLD_COMPACTINFO")
	case 0x938:
		return record("suspension_info", 32, "u64 tss_last_start tss_last_end tss_count tss_duration")
	case 0x939:
		return record("suspension_source", 85, "u64 tss_time tss_tid; i32 tss_pid; char tss_procname[65]")
	case 0x940:
		return record("task_delta_snapshot", 76, `u64 tds_unique_pid; x64 tds_ss_flags; u64 tds_user_time_in_terminated_thr
			tds_system_time_in_terminated_t tds_task_size tds_max_resident_size; u32 tds_suspend_count tds_faults tds_pageins tds_cow_faults
			tds_was_throttled tds_did_throttle tds_latency_qos`)
	case 0x941:
		return record("thread_delta_snapshot", 48, `u64 tds_thread_id; x64 tds_voucher_identifier tds_ss_flags; u64 tds_last_made_runnable_time;
			x32 tds_state tds_sched_flags; i16 tds_base_priority tds_sched_priority; u8 tds_eqos tds_rqos tds_rqos_override tds_io_tier;
			x64 tds_requested_policy tds_effective_policy`)
	case 0x942:
		return opaque("shared_caches")
	case 0x943:
		return record("shared_cache_dyld_load_info", 48, `x64 sharedCacheSlide; uuid sharedCacheUUID;
			x64 sharedCacheUnreliableSlidBaseAd sharedCacheSlidFirstMapping; u32 sharedCacheID; x32 sharedCacheFlags`)
	case 0x945:
		return u32("sharedCacheID")
	case 0x946:
		return record("stackshot_task_codesigning_info", 12, "x64 csflags; u32 cs_trust_level")
	case 0x947:
		return cString("os_build_version")
	case 0x948:
		return record("exclaves_thread_info", 16, "u64 tei_scid; u32 tei_thread_offset; x32 tei_flags")
	case 0x949:
		return opaque("threads_exclave")
	case 0x94a:
		return opaque("thread_exclave")
	case 0x94b:
		return record("exclave_scresult_info", 16, "u64 esc_id; x64 esc_flags")
	case 0x94c:
		return opaque("exclave_ipcstackentry")
	case 0x94d:
		return record("exclave_ipcstackentry_info", 32, "u64 eise_asid eise_tnid eise_invocationid; x64 eise_flags")
	case 0x94e:
		return record("secure_ecstack_entry", 8, return64)
	case 0x94f:
		return opaque("exclave_addressspace")
	case 0x950:
		return record("exclave_addressspace_info", 40, "u64 eas_id; x64 eas_flags; u64 eas_layoutid; x64 eas_slide eas_asroot")
	case 0x951:
		return cString("exclave_addressspace_name")
	case 0x952:
		return opaque("exclave_textlayout")
	case 0x953:
		return record("exclave_textlayout_info", 16, "u64 layout_id; x64 etl_flags; u32 sharedcache_index")
	case 0x954:
		return record("exclave_textlayout_segments", 24, "uuid layoutSegment_uuid; x64 layoutSegment_loadAddress layoutSegment_rawLoadAddress")
	case 0x955:
		return record("STACKSHOT_KCTYPE_KERN_EXCLAVES_CRASH_THREADINFO", 20, "u64 tcei_scid tcei_thread_id; x32 tcei_flags")
	case 0x956:
		return record("stackshot_latency_cpu", 88, `i32 cpu_number cluster_type; u64 init_latency_mt workqueue_latency_mt total_latency_mt
			total_cycles total_instrs tasks_processed threads_processed faulting_time_mt total_buf intercluster_buf_used`)
	case 0x957:
		return record("task_exec_meta", 8, "x64 tem_flags")
	}
	return Info{}
}
