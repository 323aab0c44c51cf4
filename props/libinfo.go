package props

import (
	"fmt"
	"slices"

	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
)

// LibInfo generates .uk_libinfo sections in either byte order: libraries, perhaps
// a global header and one of an unknown version, and perhaps the padding of Arm builds.
func LibInfo() *rapid.Generator[*libinfo.Section] {
	return rapid.Custom(func(t *rapid.T) *libinfo.Section {
		section := &libinfo.Section{Order: byteOrder().Draw(t, "order")}
		records := rapid.SliceOfN(libInfoRecord(section.Order), 0, 5)
		for i := range rapid.IntRange(1, 6).Draw(t, "libraries") {
			name := libinfo.String(libinfo.LibName, fmt.Sprint("lib", i, "_", cString(8).Draw(t, "name")))
			others := records.Draw(t, "records")
			section.Headers = append(section.Headers, libinfo.Header{
				Version: libinfo.Version1, Records: slices.Insert(others, rapid.IntRange(0, len(others)).Draw(t, "name at"), name),
			})
		}
		if rapid.Bool().Draw(t, "global") {
			own := slices.DeleteFunc(records.Draw(t, "records"), func(r libinfo.Record) bool { return r.Type == libinfo.CompileOpts })
			section.Headers = append(section.Headers, libinfo.Header{Version: libinfo.Version1, Records: own})
		}
		if rapid.Bool().Draw(t, "unknown version") {
			section.Headers = append(section.Headers, libinfo.Header{
				Version: libinfo.Version(rapid.Uint16Min(2).Draw(t, "version")), Body: someBytes(20).Draw(t, "body"),
			})
		}
		if rapid.Bool().Draw(t, "padded") {
			for _, h := range section.Headers {
				for i, r := range h.Records {
					h.Records[i].Padded = len(r.Data)%2 == 1
				}
			}
		}
		section.Headers = rapid.Permutation(section.Headers).Draw(t, "headers")
		return section
	})
}

// libInfoRecord generates any record but a name or a compressed configuration.
func libInfoRecord(order parse.Order) *rapid.Generator[libinfo.Record] {
	return rapid.Custom(func(t *rapid.T) libinfo.Record {
		switch recordType := libinfo.RecordType(rapid.IntRange(2, 20).Draw(t, "type")); {
		case recordType.IsString():
			return libinfo.String(recordType, cString(24).Draw(t, "text"))
		case recordType == libinfo.CompileOpts:
			b := cursor.Builder{Order: order}
			b.U32(rapid.Uint32Max(7).Draw(t, "options"))
			return libinfo.Record{Type: recordType, Data: b.Data}
		case recordType == libinfo.UKConfigGz:
			return libinfo.Record{Type: libinfo.UKConfig, Data: someBytes(24).Draw(t, "config")}
		default:
			return libinfo.Record{Type: recordType, Data: someBytes(24).Draw(t, "data")}
		}
	})
}
