package program

import (
	"cmp"
	gabi "debug/elf"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// referenceTo returns what a load of a symbol's address refers to.
func (d *draft) referenceTo(t *testing.T, symbol string) *Reference {
	t.Helper()
	d.relocate(d.code(".text", Instruction{Op: WideLoad, Immediate: 2}, Instruction{}), 0, symbol)
	return d.read(t).Code[0].Refers
}

func TestWhichSectionsAreConstant(t *testing.T) {
	for name, want := range map[string]bool{".rodata": true, ".rodata.str1.1": true, ".rodata1": false, ".data": false} {
		t.Run(name, func(t *testing.T) {
			d := newDraft()
			d.symbol("v", gabi.STT_OBJECT, d.data(name, make([]byte, 8)), 4, 4)
			to := d.referenceTo(t, "v")
			require.Equal(t, want, to.Constant != nil)
			require.Equal(t, uint64(6), to.Offset)
		})
	}
}

func TestWhichConstantsAreSettings(t *testing.T) {
	d := newDraft()
	rodata := d.data(".rodata", make([]byte, 12))
	d.symbol("global", gabi.STT_NOTYPE, rodata, 0, 0)
	d.symbol("global", gabi.STT_OBJECT, rodata, 9, 2)
	d.Datasec(".rodata", 12,
		d.entry("global", d.Const(d.tInt), btf.Global, 0, 2),
		d.entry("volatile", d.Const(d.Volatile(d.tInt)), btf.Static, 2, 2),
		d.entry("static", d.Const(d.tInt), btf.Static, 4, 2),
		btf.Entry{Var: d.Typedef("typedef", d.Volatile(d.tInt)), Offset: 6, Size: 2})

	constants := d.referenceTo(t, "global").Constant
	var owners []string
	for offset := range uint64(12) {
		owners = append(owners, cmp.Or(string(constants.Setting(offset)), "-"))
	}
	require.Equal(t, strings.Fields("- - volatile volatile - - - - - global global -"), owners) //nolint:dupword // one for each place
}

func TestExternsAreUndefinedSymbols(t *testing.T) {
	d := newDraft()
	d.symbol("option", gabi.STT_NOTYPE, gabi.SHN_UNDEF, 0, 0)
	d.symbol("kfunc", gabi.STT_NOTYPE, gabi.SHN_UNDEF, 0, 0).Bind = gabi.STB_WEAK
	d.symbol("defined", gabi.STT_OBJECT, d.data(".data", make([]byte, 4)), 0, 4)
	option := d.entry("option", d.tInt, btf.Extern, 0, 4)
	d.Datasec(".kconfig", 0, option, option, d.entry("defined", d.tInt, btf.Extern, 0, 4), d.entry("unused", d.tInt, btf.Extern, 0, 4))
	d.Datasec(".ksyms", 0, btf.Entry{Var: d.Func("kfunc", d.Proto(d.tInt), btf.Extern)})

	var externs []string
	for _, e := range d.read(t).Externs {
		externs = append(externs, fmt.Sprintf("%s weak=%v option=%v", e.Name, e.IsWeak, e.IsOption))
	}
	require.Equal(t, []string{"option weak=false option=true", "kfunc weak=true option=false"}, externs)
}

func TestOperationsHaveTheProgramsThatPointIntoThem(t *testing.T) {
	d := newDraft()
	code, maps := d.code("struct_ops", exits(2)...), d.data("?.struct_ops.link", []byte{16: 1, 39: 0})
	d.function("f", code, 0, 1)
	d.function("g", code, 1, 1)
	d.symbol("data", gabi.STT_OBJECT, maps, 0, 0)
	ops := d.Struct("ops", 16)
	d.Datasec("?.struct_ops.link", 40, d.entry("first", ops, btf.Global, 0, 16), d.entry("second", d.Const(ops), btf.Global, 16, 16),
		d.entry("number", d.tInt, btf.Global, 32, 4), d.entry("cut", ops, btf.Global, 32, 16))
	d.Datasec(".struct_ops", 0, d.entry("homeless", d.Struct("empty", 0), btf.Global, 0, 0))
	for offset, symbol := range map[uint64]string{0: "data", 8: "f", 16: "g", 32: "f"} {
		d.relocate(maps, offset, symbol)
	}

	o := d.read(t)
	require.Len(t, o.Operations, 2)
	require.Equal(t, map[uint64]*Function{8: o.Functions[0]}, o.Operations[0].Programs)
	require.Equal(t, map[uint64]*Function{0: o.Functions[1]}, o.Operations[1].Programs)
	require.Equal(t, []byte{1, 15: 0}, o.Operations[1].Data)
	require.True(t, o.Operations[1].IsOptional)
}
