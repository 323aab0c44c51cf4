package coreshow

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// A group is what one record says about a task: a line of the text, and an object in JSON.
type group struct {
	key   string
	facts []fact
}

// A fact is one value of a group.
type fact struct {
	key  string
	text string // empty if the line is better without it
	json func(*emit.JSON)
}

func words(key string) string { return strings.ReplaceAll(key, "_", " ") }

func unsignedFact(key string, value uint64, shown string) fact {
	return fact{key, words(key) + " " + shown, func(out *emit.JSON) { out.Uint(value) }}
}

func signedFact(key string, value int64) fact {
	return fact{key, fmt.Sprint(words(key), " ", value), func(out *emit.JSON) { out.Int(value) }}
}

func sizeFact(key string, size uint64) fact { return unsignedFact(key, size, text.Size(size).String()) }

func timeFact(key string, d time.Duration) fact {
	return fact{key + "_ns", words(key) + " " + d.String(), func(out *emit.JSON) { out.Int(int64(d)) }}
}

func nameFact(key, name, shown string) fact {
	return fact{key, shown, func(out *emit.JSON) { out.String(name) }}
}

func flagFact(key string, set bool) fact {
	f := fact{key: key, json: func(out *emit.JSON) { out.Bool(set) }}
	if set {
		f.text = words(key)
	}
	return f
}

func runtimeGroup(records zxdump.Records) []group {
	r, ok := records.Runtime()
	if !ok {
		return nil
	}
	return []group{{"runtime", []fact{
		timeFact("cpu", r.CPU), timeFact("queue", r.Queue), timeFact("page_fault", r.PageFault), timeFact("lock_contention", r.LockContention),
	}}}
}

func exitFacts(exited bool, code int64) []fact {
	if !exited {
		return []fact{flagFact("exited", false)}
	}
	return []fact{flagFact("exited", true), signedFact("return_code", code)}
}

func jobGroups(j *zxdump.Job) (groups []group) {
	if s, ok := j.Status(); ok {
		facts := append(exitFacts(s.Exited, s.ReturnCode), flagFact("kill_on_oom", s.KillOnOOM), flagFact("debugger_attached", s.DebuggerAttached))
		groups = append(groups, group{"status", facts})
	}
	return append(groups, runtimeGroup(j.Records)...)
}

func processGroups(p *zxdump.Process) (groups []group) {
	if s, ok := p.Status(); ok {
		facts := []fact{flagFact("started", s.Flags&zxdump.Started != 0)}
		if s.Flags&zxdump.Started != 0 {
			facts = append(facts, timeFact("start_time", s.StartTime))
		}
		facts = append(facts, exitFacts(s.Flags&zxdump.Exited != 0, s.ReturnCode)...)
		groups = append(groups, group{"status", append(facts, flagFact("debugger_attached", s.Flags&zxdump.DebuggerAttached != 0))})
	}
	groups = append(groups, runtimeGroup(p.Records)...)
	if s, ok := p.Stats(); ok {
		groups = append(groups, group{"memory_use", []fact{
			sizeFact("mapped", s.Mapped), sizeFact("private", s.Private), sizeFact("shared", s.Shared), sizeFact("scaled_shared", s.ScaledShared),
		}})
	}
	var properties []fact
	for i, key := range []string{"debug_addr", "vdso_base_address", "break_on_load", "hw_trace_context_id"} {
		if value, ok := p.Word(zxdump.PropertyDebugAddr + zxdump.Property(i)); ok {
			properties = append(properties, unsignedFact(key, value, hex(value)))
		}
	}
	if len(properties) > 0 {
		groups = append(groups, group{"properties", properties})
	}
	if counts, ok := p.HandleStats(); ok {
		var facts []fact
		for of, count := range counts {
			if count > 0 {
				facts = append(facts, unsignedFact(zxdump.ObjectType(of).String(), uint64(count), text.Number(count).String()))
			}
		}
		groups = append(groups, group{"handle_counts", facts})
	}
	return groups
}

func threadGroups(t *zxdump.Thread) (groups []group) {
	if s, ok := t.Status(); ok {
		facts := []fact{nameFact("state", s.State.String(), s.State.String())}
		if s.Channel != 0 {
			facts = append(facts, nameFact("exception_channel", s.Channel.String(), "waiting for the "+s.Channel.String()+" channel"))
		}
		if cpus := cpuList(s.Affinity[:]); cpus != "" {
			facts = append(facts, nameFact("affinity", cpus, "affinity "+cpus))
		}
		groups = append(groups, group{"status", facts})
	}
	groups = append(groups, runtimeGroup(t.Records)...)
	if s, ok := t.Stats(); ok {
		groups = append(groups, group{"scheduling", []fact{timeFact("runtime", s.Runtime), signedFact("last_cpu", int64(s.LastCPU))}})
	}
	if on, ok := t.SingleStep(); ok {
		groups = append(groups, group{"debugging", []fact{flagFact("single_step", on)}})
	}
	return groups
}

// cpuList words a mask as Linux does: "0-3,8".
func cpuList(mask []uint64) string {
	const width = 64
	has := func(cpu int) bool { return cpu < width*len(mask) && mask[cpu/width]>>(cpu%width)&1 != 0 }
	var list []byte
	for cpu := 0; cpu < width*len(mask); cpu++ {
		if !has(cpu) {
			continue
		}
		first := cpu
		for has(cpu + 1) {
			cpu++
		}
		if list = strconv.AppendInt(append(list, ','), int64(first), 10); cpu > first {
			list = strconv.AppendInt(append(list, '-'), int64(cpu), 10)
		}
	}
	return strings.TrimPrefix(string(list), ",")
}

func groupsText(out *emit.Text, groups []group) {
	for _, g := range groups {
		var shown []string
		for _, f := range g.facts {
			if f.text != "" {
				shown = append(shown, f.text)
			}
		}
		if len(shown) > 0 {
			out.Line("%s: %s", words(g.key), strings.Join(shown, ", "))
		}
	}
}

func groupsJSON(out *emit.JSON, groups []group) {
	for _, g := range groups {
		out.Key(g.key).Object(func() {
			for _, f := range g.facts {
				f.json(out.Key(f.key))
			}
		})
	}
}

func handlesText(out *emit.Text, p *zxdump.Process) {
	handles, _ := p.Handles()
	section(out, "handles:", handles, func(h zxdump.Handle) {
		line := fmt.Sprintf("%#08x  %s %d, rights %#x", h.Value, h.Type, h.KOID, h.Rights)
		if h.Related != 0 {
			line += fmt.Sprint(", related to ", h.Related)
		}
		out.Line("%s", line)
	})
}

func handlesJSON(out *emit.JSON, p *zxdump.Process) {
	if handles, ok := p.Handles(); ok {
		objects(out, "handles", handles, func(h zxdump.Handle) {
			out.Key("value").Uint(uint64(h.Value))
			out.Key("type").String(h.Type.String())
			out.Key("rights").Uint(uint64(h.Rights))
			out.Key("koid").Uint(uint64(h.KOID))
			out.Key("related_koid").Uint(uint64(h.Related))
		})
	}
}
