package zxdump

import (
	"fmt"
	"strconv"
)

// A KOID identifies a kernel object. That of a process is its PID. No task has 0.
type KOID uint64

// ObjectType is a zx_obj_type_t.
type ObjectType uint32

// The types of tasks.
const (
	ProcessObject ObjectType = 1
	ThreadObject  ObjectType = 2
	JobObject     ObjectType = 17
)

func (t ObjectType) String() string {
	names := [...]string{
		1: "process", "thread", "vmo", "channel", "event", "port", 9: "interrupt", 11: "pci_device", "log", 14: "socket", "resource", "eventpair",
		"job", "vmar", "fifo", "guest", "vcpu", "timer", "iommu", "bti", "profile", "pmt", "suspend_token", "pager", "exception", "clock",
		"stream", "msi", "iob", "counter",
	}
	if t < ObjectType(len(names)) && names[t] != "" {
		return names[t]
	}
	return "object of type " + strconv.FormatUint(uint64(t), 10)
}

// A Topic is an argument of zx_object_get_info. Its top four bits are a version.
type Topic uint32

// The topics that dumps hold, in version 0. Upstream calls them ZX_INFO_*.
const (
	TopicHandleBasic     Topic = 2
	TopicProcess         Topic = 3
	TopicProcessThreads  Topic = 4
	TopicJobChildren     Topic = 8
	TopicJobProcesses    Topic = 9
	TopicThread          Topic = 10
	TopicExceptionReport Topic = 11
	TopicTaskStats       Topic = 12
	TopicProcessMaps     Topic = 13
	TopicProcessVMOs     Topic = 14
	TopicThreadStats     Topic = 15
	TopicCPUStats        Topic = 16
	TopicKmemStats       Topic = 17
	TopicHandleStats     Topic = 21
	TopicJob             Topic = 24
	TopicHandleTable     Topic = 27
	TopicGuestStats      Topic = 29
	TopicTaskRuntime     Topic = 30
)

const versionShift, knownVersions = 28, 4

// Version returns the topic's version.
func (t Topic) Version() int { return int(t >> versionShift) }

// WithVersion returns the topic in another version.
func (t Topic) WithVersion(version int) Topic {
	return t&(1<<versionShift-1) | Topic(version)<<versionShift
}

// describe returns the topic's upstream name, and the size of its struct by version.
// The sizes are those of zircon/syscalls/object.h; 0 is one that is not known.
func (t Topic) describe() (name string, list bool, sizes [knownVersions]int) {
	switch t.WithVersion(0) {
	case TopicHandleBasic:
		return "HANDLE_BASIC", false, [4]int{handleBasicSize}
	case TopicProcess:
		return "PROCESS", false, [4]int{0, 24}
	case TopicProcessThreads:
		return "PROCESS_THREADS", true, [4]int{koidSize}
	case TopicJobChildren:
		return "JOB_CHILDREN", true, [4]int{koidSize}
	case TopicJobProcesses:
		return "JOB_PROCESSES", true, [4]int{koidSize}
	case TopicThread:
		return "THREAD", false, [4]int{72}
	case TopicExceptionReport:
		return "THREAD_EXCEPTION_REPORT", false, [4]int{32, 40}
	case TopicTaskStats:
		return "TASK_STATS", false, [4]int{32, 40}
	case TopicProcessMaps:
		return "PROCESS_MAPS", true, [4]int{96, 104, 152}
	case TopicProcessVMOs:
		return "PROCESS_VMOS", true, [4]int{104, 120, 128, 176}
	case TopicThreadStats:
		return "THREAD_STATS", false, [4]int{16}
	case TopicCPUStats: // has grown without a new version
		return "CPU_STATS", true, [4]int{1}
	case TopicKmemStats:
		return "KMEM_STATS", false, [4]int{72, 152}
	case TopicHandleStats:
		return "PROCESS_HANDLE_STATS", false, [4]int{256}
	case TopicJob:
		return "JOB", false, [4]int{16}
	case TopicHandleTable:
		return "HANDLE_TABLE", true, [4]int{40}
	case TopicGuestStats: // differs by machine
		return "GUEST_STATS", true, [4]int{1}
	case TopicTaskRuntime:
		return "TASK_RUNTIME", false, [4]int{16, 32}
	}
	return "", false, sizes
}

// Size returns the size of the topic's struct, and whether a record is a list of them.
// It is 0 for an unknown topic or version, and 1 for a struct whose size varies.
func (t Topic) Size() (size int, list bool) {
	_, list, sizes := t.describe()
	if t.Version() >= len(sizes) {
		return 0, list
	}
	return sizes[t.Version()], list
}

func (t Topic) String() string {
	name, _, _ := t.describe()
	if name = "ZX_INFO_" + name; name == "ZX_INFO_" {
		name = fmt.Sprint("topic ", uint32(t.WithVersion(0)))
	}
	if t.Version() > 0 {
		return fmt.Sprint(name, " v", t.Version())
	}
	return name
}

// A Property is an argument of zx_object_get_property.
type Property uint32

// The properties that dumps hold. Upstream calls them ZX_PROP_NAME and ZX_PROP_PROCESS_*.
const (
	PropertyName             Property = 3
	PropertyDebugAddr        Property = 5
	PropertyVDSOBaseAddress  Property = 6
	PropertyBreakOnLoad      Property = 7
	PropertyHWTraceContextID Property = 8
)

// A State is a kind of state for zx_thread_read_state.
type State uint32

// The kinds of state. Upstream calls them ZX_THREAD_STATE_*.
const (
	StateGeneral       State = 0
	StateFloatingPoint State = 1
	StateVector        State = 2
	StateDebug         State = 4
	StateSingleStep    State = 5
)

const (
	koidSize        = 8
	nameSize        = 32 // ZX_MAX_NAME_LEN
	handleBasicSize = 32
)
