package libinfocases

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
)

func headers(s *cases.Suite) {
	compiler := libinfo.String(libinfo.Compiler, "GCC 12.2.0")
	s.Valid("library-object", "one library with the default records, and no global header",
		amd64.object(library("libukboot", compiler, amd64.options(0))))
	s.Valid("global-in-the-middle", "the global header lies between libraries, where the linker puts it",
		amd64.object(library("libukboot"), global(), library("libuksched")))
	s.Valid("global-alone", "a global header and no library", amd64.object(global()))
	s.Valid("global-without-records", "a header of just its own 6 bytes", amd64.object(header()))
	s.Valid("empty-section", "no header at all", amd64.object(), "libinfo.empty")
	s.Valid("version-2", "an unknown version, whose body is not records and is skipped",
		amd64.object(libinfo.Header{Version: 2, Body: []byte{0xff, 0xff, 0xff}}, library("libukboot")), "libinfo.unknown-version")
	s.Valid("version-0-beside-global", "a header of unknown version has no name, yet is no second global one",
		amd64.object(global(), libinfo.Header{}), "libinfo.unknown-version")
	s.Valid("library-twice", "two headers name one library",
		amd64.object(library("libukboot"), library("libukboot")), "libinfo.repeated-library")
	s.Valid("names-share-a-prefix", "one name is the start of another", amd64.object(library("libuk"), library("libukboot")))
	linked := func(t gabi.Type, headers ...libinfo.Header) []byte {
		d := amd64.draft(amd64.section(headers...))
		d.Type = t
		return d.Encode()
	}
	s.Valid("image", "a linked image with its global header", linked(gabi.ET_EXEC, global(), library("libukboot")))
	s.Valid("image-without-global", "a linked image has only the headers of libraries", linked(gabi.ET_EXEC, library("libukboot")), "libinfo.no-global")
	s.Valid("pie-without-global", "a position-independent image has only the headers of libraries", linked(gabi.ET_DYN, library("libukboot")), "libinfo.no-global")
	s.Valid("image-global-unknown", "the global header of an image may be the one of an unknown version",
		linked(gabi.ET_EXEC, library("libukboot"), libinfo.Header{Version: 2}), "libinfo.unknown-version")
	s.Valid("image-empty-section", "a linked image has no header at all", linked(gabi.ET_EXEC), "libinfo.empty")
	s.Valid("object-lost-name", "a library's object has its options, but no name", amd64.object(header(compiler, amd64.options(0))), "libinfo.lost-name")
	s.Invalid("two-globals", "two headers lack a name", amd64.object(global(), library("libukboot"), global()), "libinfo.second-global")
	s.Invalid("library-without-name", "a library lost its name in an image that has a global header",
		amd64.object(global(), header(compiler)), "libinfo.second-global")
}

func records(s *cases.Suite) {
	with := func(records ...libinfo.Record) []byte { return amd64.object(library("libukboot", records...)) }

	var strings []libinfo.Record
	for t := libinfo.Comment; t <= libinfo.CompileOpts; t++ {
		if t.IsString() {
			strings = append(strings, libinfo.String(t, "text"))
		}
	}
	s.Valid("every-string-type", "each record type that holds a string", with(strings...))
	s.Valid("name-last", "records have no set order",
		amd64.object(header(amd64.options(0), libinfo.String(libinfo.LibName, "libukboot"))))
	s.Valid("compiled-by-twice", "a record type repeats, as user and host do in real builds",
		with(libinfo.String(libinfo.CompiledBy, "builder"), libinfo.String(libinfo.CompiledBy, "host")))
	s.Valid("utf-8-string", "a string holds UTF-8", with(libinfo.String(libinfo.Comment, "größer ≥ 2")))
	s.Valid("string-of-only-nul", "the shortest string", with(libinfo.String(libinfo.Comment, "")))
	s.Valid("unknown-type", "an unknown record type, with data that has no NUL", with(raw(0x7001, "\x01\x02")))
	s.Valid("unknown-type-0", "the type 0 is no string, though the next is", with(raw(0, "\x01\x02")))
	s.Valid("unknown-type-empty", "a record of just its own 6 bytes", with(raw(16, "")))
	s.Invalid("string-without-nul", "a string lacks its NUL", with(raw(libinfo.Compiler, "GCC")), "libinfo.unterminated-string")
	s.Invalid("string-without-data", "a string record holds not even a NUL", with(raw(libinfo.License, "")), "libinfo.unterminated-string")
	s.Invalid("string-with-early-nul", "a string has a NUL, but not as its last byte",
		with(raw(libinfo.Comment, "a\x00b")), "libinfo.unterminated-string")
	s.Invalid("name-without-nul", "the library's name lacks its NUL",
		amd64.object(header(raw(libinfo.LibName, "libukboot"))), "libinfo.unterminated-string")

	s.Valid("name-of-one-letter", "the shortest name that is not empty", amd64.object(library("a")))
	s.Valid("empty-name", "a library's name is empty", amd64.object(library("")), "libinfo.empty-name")
	s.Valid("two-names", "one header has two names", with(libinfo.String(libinfo.LibName, "libother")), "libinfo.second-name")

	s.Valid("all-options", "every known option is set", with(amd64.options(libinfo.PIE|libinfo.DCE|libinfo.LTO)))
	s.Valid("unknown-option", "the first bit that is no known option", with(amd64.options(8)), "libinfo.unknown-options")
	s.Invalid("options-of-3-bytes", "the options are a byte short", with(raw(libinfo.CompileOpts, "\x00\x00\x00")), "libinfo.options-size")
	s.Invalid("options-of-5-bytes", "the options are a byte too long", with(raw(libinfo.CompileOpts, "\x00\x00\x00\x00\x00")), "libinfo.options-size")

	config := func(data []byte) []byte { return amd64.object(global(raw(libinfo.UKConfigGz, string(data)))) }
	packed := gzipped("CONFIG_LIBUKBOOT=y\n")
	s.Valid("config-raw", "a plain configuration, which has no NUL", amd64.object(global(raw(libinfo.UKConfig, "CONFIG_LIBUKBOOT=y\n"))))
	s.Valid("config-gzip", "a compressed configuration", config(packed))
	s.Invalid("config-gzip-cut", "the gzip file lacks its last byte", config(cases.Cut(packed, 1)), "libinfo.config-gzip")
	s.Invalid("config-gzip-bad-crc", "the gzip file's checksum is wrong", config(cases.Flip(packed, int64(len(packed)-8))), "libinfo.config-gzip")
	s.Invalid("config-gzip-is-plain", "the configuration was not compressed", config([]byte("CONFIG_LIBUKBOOT=y\n")), "libinfo.config-gzip")
	s.Invalid("config-gzip-empty", "the record holds no gzip file at all", config(nil), "libinfo.config-gzip")
}
