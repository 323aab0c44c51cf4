package verify_test

import (
	"bytes"
	gabi "debug/elf"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/samples"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/elf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify"
)

// someBTF returns BTF with a pointer to the given type, which is sound if that is 1.
func someBTF(target btf.TypeID) *btfbuild.Builder {
	b := btfbuild.New()
	b.Int("int", 4, btf.Signed)
	b.Ptr(target)
	return b
}

// pointerTarget is where that target lies.
const pointerTarget = 48

func soundBTF() []byte  { return someBTF(1).Encode() }
func brokenBTF() []byte { return someBTF(9).Encode() }

func inELF(section string, data []byte) []byte {
	return elf.Draft{
		Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_EXEC, Sections: []elf.DraftSection{{Name: section, Data: data}},
	}.Encode()
}

// outcome checks data as bytes and through a pipe, which must agree.
func outcome(t *testing.T, data []byte, opts verify.Options) verify.Report {
	t.Helper()
	report, err := verify.Bytes(t.Context(), data, opts)
	if report.Status == verify.Unchecked {
		require.ErrorIs(t, err, verify.ErrUnchecked)
	} else {
		require.NoError(t, err)
	}
	piped, _ := verify.Reader(t.Context(), packtest.Pipe(data), opts)
	require.Equal(t, report, piped)
	return report
}

// only returns the one finding that a report must have, given its status and rule.
func only(t *testing.T, report verify.Report, status verify.Status, id rule.ID) rule.Finding {
	t.Helper()
	require.Len(t, report.Findings, 1)
	require.Equal(t, id, report.Findings[0].Rule, report.Findings[0].Message)
	require.Equal(t, status, report.Status)
	return report.Findings[0]
}

func packWith(t *testing.T, command string, data []byte) []byte {
	t.Helper()
	words := strings.Fields(command)
	cmd := exec.CommandContext(t.Context(), samples.Tool(t, words[0]), words[1:]...)
	cmd.Stdin = bytes.NewReader(data)
	packed, err := cmd.Output()
	require.NoError(t, err)
	return packed
}

func TestRealPackers(t *testing.T) {
	for _, command := range []string{"gzip", "zstd", "zstd --long=27", "xz", "xz --x86 --lzma2 --check=crc32", "lz4", "lz4 -l", "bzip2", "lzop", "base64"} {
		t.Run(command, func(t *testing.T) {
			packed := packWith(t, command, soundBTF())
			require.True(t, outcome(t, packed, verify.Options{}).Valid())

			f := only(t, outcome(t, packWith(t, command, brokenBTF()), verify.Options{Format: verify.BTF}), verify.Invalid, "btf.type-id")
			require.Equal(t, []string{strings.Replace(strings.Fields(command)[0], "lzop", "lzo", 1)}, f.Within)
			require.EqualValues(t, pointerTarget, f.Offset)

			joined := slices.Concat(packWith(t, command, soundBTF()[:30]), packWith(t, command, soundBTF()[30:]))
			require.True(t, outcome(t, joined, verify.Options{}).Valid(), "two streams end to end")

			for size := range bytes.TrimSuffix(packed, []byte("\n")) {
				require.Equal(t, verify.Invalid, outcome(t, packed[:size], verify.Options{}).Status, "cut to %d bytes", size)
			}
		})
	}
}

func TestDamagedCompression(t *testing.T) {
	// The BTF is found and checked long before the checksum comes.
	object := append(inELF(".BTF", soundBTF()), make([]byte, 1<<20)...)
	for name, pack := range map[string]func([]byte) []byte{"gzip": packtest.Gzip, "zstd": packtest.Zstd, "lz4": packtest.LZ4, "xz": packtest.XZ} {
		packed := pack(object)
		require.True(t, outcome(t, packed, verify.Options{}).Valid(), name)
		f := only(t, outcome(t, packed[:len(packed)-1], verify.Options{}), verify.Invalid, "input.damaged-compression")
		require.Contains(t, f.Message, name+" data is cut short")

		packed[len(packed)-3] ^= 1
		only(t, outcome(t, packed, verify.Options{}), verify.Invalid, "input.damaged-compression")
		f = only(t, outcome(t, packtest.Base64(packed), verify.Options{}), verify.Invalid, "input.damaged-compression")
		require.Equal(t, []string{"base64"}, f.Within, "the inner layer is at fault")
	}
	require.True(t, outcome(t, packtest.Bzip2Sample(), verify.Options{}).Valid())

	magics := bytes.Repeat([]byte("\x02\x21\x4c\x18"), 1<<20)
	only(t, outcome(t, magics, verify.Options{}), verify.Invalid, "input.empty")
}

// Legacy lz4 has no checksum and no end mark. Here the dump is whole before the block that is
// cut, so nothing but that block's length shows the cut.
func TestACutLegacyLZ4BlockIsInvalid(t *testing.T) {
	block := func(data []byte) []byte { // of 15 literals or more
		more := len(data) - 15
		packed := slices.Concat([]byte{0xf0}, bytes.Repeat([]byte{0xff}, more/255), []byte{byte(more % 255)}, data)
		return append(binary.LittleEndian.AppendUint32(nil, uint32(len(packed))), packed...)
	}
	bare, object := func(packed []byte) []byte { return packed }, inELF(".BTF", soundBTF())
	for name, test := range map[string]struct {
		content []byte
		wrap    func([]byte) []byte
	}{
		"object":    {object, bare},
		"initramfs": {archivetest.CPIO(file{Name: "a", Data: object}), bare},
		"member":    {object, func(packed []byte) []byte { return archivetest.Tar(file{Name: "a.ko.lz4", Data: packed}) }},
		"bzImage":   {object, func(packed []byte) []byte { return packtest.BzImage(packed, len(object)) }},
		"zboot":     {object, packtest.ZBoot},
	} {
		for _, length := range []int{17, 256} {
			t.Run(fmt.Sprint(name, "/", length), func(t *testing.T) {
				start, last := append([]byte("\x02\x21\x4c\x18"), block(test.content)...), block(make([]byte, length-2))
				require.True(t, outcome(t, test.wrap(slices.Concat(start, last)), verify.Options{}).Valid())
				for left := 1; left < len(last); left += 1 + left/8 {
					if name == "initramfs" && cursor.AllZero(last[:left]) {
						continue // these are the bytes of a whole initramfs with padding
					}
					only(t, outcome(t, test.wrap(slices.Concat(start, last[:left])), verify.Options{}), verify.Invalid, "input.damaged-compression")
				}
			})
		}
	}
}

func TestBase64AsPeopleSaveIt(t *testing.T) {
	line := strings.TrimSpace(string(packtest.Base64(packtest.Gzip(soundBTF()))))
	var utf16 []byte
	for _, c := range []byte(line + "\r\n") {
		utf16 = append(utf16, c, 0)
	}
	for _, saved := range []string{
		line, "\ufeff" + line, line[:10] + "\r\n" + line[10:] + "\r\n\r\n", "\n  " + line[:7] + " \n\t" + line[7:], "\xff\xfe" + string(utf16),
	} {
		require.True(t, outcome(t, []byte(saved), verify.Options{}).Valid(), "%q", saved)
	}
	thrice := packtest.Base64(packtest.Base64(packtest.Base64(brokenBTF())))
	require.Equal(t, []string{"base64", "base64", "base64"}, only(t, outcome(t, thrice, verify.Options{}), verify.Invalid, "btf.type-id").Within)
	only(t, outcome(t, []byte(line[:40]+"!"+line[41:]), verify.Options{}), verify.Invalid, "input.damaged-compression")
}

func TestBootImages(t *testing.T) {
	bzImage := func(pack func([]byte) []byte) func([]byte) []byte {
		return func(data []byte) []byte {
			kernel := append(inELF(".BTF", data), "relocations"...)
			return packtest.BzImage(pack(kernel), len(kernel))
		}
	}
	flat := func(data []byte) []byte {
		embedded := btfbuild.New() // a BPF program's, which is smaller
		embedded.Ptr(7)
		return packtest.FlatImage(slices.Concat([]byte("\x9f\xeb\x01\x00 by chance"), embedded.Encode(), data, embedded.Encode()))
	}
	for name, wrap := range map[string]func([]byte) []byte{
		"gzip": bzImage(packtest.Gzip), "xz": bzImage(packtest.XZ), "zstd": bzImage(packtest.Zstd), "lz4": bzImage(packtest.LegacyLZ4),
		"lzma": bzImage(packtest.LZMA), "lzo": bzImage(packtest.LZOP),
		"flat": flat, "flat in gzip": func(data []byte) []byte { return packtest.Gzip(flat(data)) },
		"zboot": func(data []byte) []byte { return packtest.ZBoot(packtest.Zstd(flat(data))) },
	} {
		t.Run(name, func(t *testing.T) {
			require.True(t, outcome(t, wrap(soundBTF()), verify.Options{}).Valid())
			require.Contains(t, only(t, outcome(t, wrap(brokenBTF()), verify.Options{}), verify.Invalid, "btf.type-id").Within, "boot image")
		})
	}

	image := bzImage(packtest.XZ)(soundBTF())
	only(t, outcome(t, image[:1000], verify.Options{}), verify.Invalid, "input.boot-image")
	only(t, outcome(t, image[:1150], verify.Options{}), verify.Invalid, "input.damaged-compression")
	only(t, outcome(t, packtest.BzImage([]byte("some packing to come"), 1), verify.Options{}), verify.Unchecked, "input.unknown-packing")
}

func TestAnInitramfsEndsWithTheLayerAroundIt(t *testing.T) {
	part := func(data []byte) []byte {
		return packtest.Gzip(archivetest.CPIO(archivetest.File{Name: "types.btf", Data: data}))
	}
	require.Empty(t, outcome(t, packtest.ZBoot(part(soundBTF())), verify.Options{}).Findings)
	second := archivetest.CPIO(archivetest.File{Name: "more.btf", Data: brokenBTF()})
	only(t, outcome(t, packtest.ZBoot(append(part(soundBTF()), second...)), verify.Options{}), verify.Invalid, "btf.type-id")
}

func TestWhatIsNoDumpIsNamed(t *testing.T) {
	for want, data := range map[string]string{
		"Git LFS pointer":             "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 5\n",
		"HTML page":                   "\n<!DOCTYPE html><title>404</title>",
		"XML document":                `<?xml version="1.0"?><Error/>`,
		"Mach-O file":                 "\xfe\xed\xfa\xce\x00\x00\x00\x12\x00\x00\x00\x00\x00\x00\x00\x02",
		"Apple .ips report":           `{"app_name":"x","timestamp":"2026-01-01","bug_type":"210"}` + "\n{}",
		"shell redirect":              "\xff\xfe\x7f\x00E\x00L\x00F\x00",
		"nothing but zeros":           strings.Repeat("\x00", 600),
		"this is text":                "Segmentation fault\n",
		"no .BTF or .uk_libinfo":      string(inELF(".text", []byte{0x90})),
		"flat boot image with no BTF": string(packtest.FlatImage(nil)),
		"starts with 01 02 03 04":     "\x01\x02\x03\x04\x05\x06",
	} {
		require.Contains(t, only(t, outcome(t, []byte(data), verify.Options{}), verify.Invalid, "input.unrecognised").Message, want)
		f := only(t, outcome(t, packtest.Gzip([]byte(data)), verify.Options{}), verify.Invalid, "input.unrecognised")
		require.Equal(t, []string{"gzip"}, f.Within)
	}
	only(t, outcome(t, nil, verify.Options{}), verify.Invalid, "input.empty")
	only(t, outcome(t, inELF(".BTF", soundBTF()), verify.Options{Format: verify.LibInfo}), verify.Invalid, "input.unrecognised")
}

func TestEmptyBTFHasTheKernelsErrno(t *testing.T) {
	report := outcome(t, nil, verify.Options{Format: verify.BTF, Kernel: "6.12"})
	require.Equal(t, "EINVAL", only(t, report, verify.Invalid, "kernel.header-cut").Errno)
}

func TestAnEmptySectionLiesInTheFile(t *testing.T) {
	for _, name := range []string{".BTF", ".uk_libinfo"} {
		data := inELF(name, nil)
		object, err := elf.Open(bytes.NewReader(data), parse.Limits{})
		require.NoError(t, err)
		section := *object.Section(name)
		object.Close()
		movedTo := func(offset int) verify.Report {
			section.Offset = uint64(offset)
			copy(data[section.Header.Offset:], object.AppendSection(nil, section))
			return outcome(t, data, verify.Options{})
		}
		require.EqualValues(t, len(data), movedTo(len(data)).Findings[0].Offset, name)
		require.Equal(t, section.Header, only(t, movedTo(len(data)+1), verify.Invalid, "elf.truncated").Span, name)
	}
}

func TestNoFindingFollowsAnEmptySectionOutOfTheFile(t *testing.T) {
	for _, name := range []string{"counter.bpf.o", "libinfo-arm64.o"} {
		sound, err := os.ReadFile("../golden/files/" + name)
		require.NoError(t, err)
		object, err := elf.Open(bytes.NewReader(sound), parse.Limits{})
		require.NoError(t, err)
		object.Close()
		for _, section := range object.Sections {
			section.Offset = 1 << 20
			sizeless, bitless := section, section
			sizeless.Size, bitless.Type = 0, gabi.SHT_NOBITS
			for _, empty := range []elf.Section{sizeless, bitless} {
				data := slices.Clone(sound)
				copy(data[section.Header.Offset:], object.AppendSection(nil, empty))
				for _, opts := range []verify.Options{{}, {Kernel: "6.12"}} {
					for _, f := range outcome(t, data, opts).Findings {
						require.LessOrEqual(t, f.End(), int64(len(data)), "%s: %v", name, f)
					}
				}
			}
		}
	}
}

func TestEverySectionOfAnObjectIsChecked(t *testing.T) {
	both := elf.Draft{Layout: elf.Layout{Class: gabi.ELFCLASS64}, Type: gabi.ET_EXEC, Sections: []elf.DraftSection{
		{Name: ".BTF", Data: soundBTF()}, {Name: ".uk_libinfo", Data: []byte{1}},
	}}.Encode()
	only(t, outcome(t, both, verify.Options{}), verify.Invalid, "libinfo.header-length")
	require.True(t, outcome(t, both, verify.Options{Format: verify.BTF}).Valid())
}
