package paniclogshow

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/verify/paniclogcheck"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/kcdatashow"
)

// The keys at the top level. The first four are those of an .ips report.
const (
	groupsKey    = "ExtensiblePaniclog"
	flagsKey     = "panicFlags"
	panicKey     = "panicString"
	otherKey     = "otherString"
	headerKey    = "panicHeader"
	usageKey     = "panicBufferUsage"
	extKey       = "extPaniclogInfo"
	stackshotKey = "stackshot"
)

// reservedKeys are those that no separate key can take, even in a file that lacks them.
func reservedKeys() emit.Keys {
	keys := emit.Keys{}
	// XNU's documents spell the first key in both ways.
	for _, key := range []string{groupsKey, "ExtensiblePanicLog", flagsKey, panicKey, otherKey, headerKey, usageKey, extKey, stackshotKey} {
		keys.Unique(key)
	}
	return keys
}

// JSON writes what [Text] does, as one object.
func JSON(out *emit.JSON, m *paniclogcheck.Model, known Known) {
	out.Object(func() {
		if b := m.Buffer; b != nil {
			out.Key(headerKey).Object(func() { headerJSON(out, b) })
			out.Key(usageKey).Object(func() { usageJSON(out, b) })
			out.Key(flagsKey).String(fmt.Sprintf("%#x", b.Flags))
			out.Key(panicKey).String(logText(&b.PanicLog))
			out.Key(otherKey).String(logText(&b.OtherLog))
		}
		if m.Ext != nil {
			extJSON(out, m.Ext, known)
		}
		if m.Stackshot != nil {
			kcdatashow.JSON(out.Key(stackshotKey), m.Stackshot)
		}
	})
}

func headerJSON(out *emit.JSON, b *paniclog.Buffer) {
	out.Key("platform").String(b.Platform.String())
	out.Key("version").Uint(uint64(b.Version))
	out.Key("crc").Uint(uint64(b.CRC))
	out.Key("flags").Strings(flagNames(b))
	for _, l := range labels(b) {
		out.Key(l.key).String(string(l.value))
	}
	out.Key("rootsInstalled").Uint(b.RootsInstalled)
	out.Key("x86State").Uint(b.X86State)
	if b.FromCorefile {
		out.Key("fromCorefile").Bool(true)
	}
}

func usageJSON(out *emit.JSON, b *paniclog.Buffer) {
	parts, free := usages(b)
	out.Key("size").Int(b.Size)
	out.Key("free").Int(free)
	out.Key("sections").Array(func() {
		for _, p := range parts {
			out.Object(func() {
				out.Key("name").String(p.name)
				out.Key("offset").Int(p.offset)
				out.Key("length").Int(p.length)
				out.Key("percent").Raw(strconv.AppendFloat(nil, percent(p.length, b), 'f', 2, 64))
			})
		}
	})
	if misc, offset, ok := miscData(b); ok {
		out.Key("miscData").Object(func() {
			out.Key("offset").Int(offset)
			out.Key("length").Int(int64(len(misc.Data)))
			out.Key("encoding").String(string(misc.encoding))
			dataJSON(out.Key("data"), &misc)
		})
	}
}

func extJSON(out *emit.JSON, l *paniclog.ExtLog, known Known) {
	var grouped, separate []entry
	for _, e := range entries(l, known) {
		if e.separate() {
			separate = append(separate, e)
		} else {
			grouped = append(grouped, e)
		}
	}
	out.Key(groupsKey).Object(func() { groupsJSON(out, grouped) })

	reserved, keys := reservedKeys(), make([]string, len(separate))
	for i, e := range separate {
		keys[i] = reserved.Unique(e.DataID)
		dataJSON(out.Key(keys[i]), &e)
	}
	out.Key(extKey).Object(func() {
		out.Key("version").Uint(uint64(l.Version))
		out.Key("count").Uint(uint64(l.Count))
		out.Key("lost").Uint(uint64(l.Lost()))
		out.Key("separateKeys").Array(func() {
			for i, e := range separate {
				out.Object(func() {
					out.Key("key").String(keys[i])
					out.Key("UUID").String(e.UUID.String())
					aboutJSON(out, &e)
				})
			}
		})
	})
}

func groupsJSON(out *emit.JSON, rest []entry) {
	for len(rest) > 0 {
		n := slices.IndexFunc(rest, func(e entry) bool { return e.UUID != rest[0].UUID })
		if n < 0 {
			n = len(rest)
		}
		out.Key(rest[0].UUID.String()).Array(func() {
			for _, e := range rest[:n] {
				out.Object(func() {
					aboutJSON(out, &e)
					dataJSON(out.Key("data"), &e)
				})
			}
		})
		rest = rest[n:]
	}
}

func aboutJSON(out *emit.JSON, e *entry) {
	out.Key("DataID").String(e.DataID)
	if e.name != "" {
		out.Key("name").String(e.name)
	}
	out.Key("length").Int(int64(len(e.Data)))
	out.Key("encoding").String(string(e.encoding))
	if e.failure != nil {
		out.Key("decodeError").String(e.failure.Error())
	}
}

func dataJSON(out *emit.JSON, e *entry) {
	switch e.encoding {
	case asJSON:
		out.Raw(e.shown)
	case asText:
		out.String(string(e.shown))
	case asBase64:
		out.Base64(e.shown)
	}
}
