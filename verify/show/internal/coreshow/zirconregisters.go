package coreshow

import (
	"fmt"
	"iter"
	"math/big"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse/zxdump"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// A register is one of a [zxdump.RegisterSet]: a number, or an array of bytes.
type register struct {
	name string
	reflect.Value
}

func (r register) hex() string {
	if r.CanUint() {
		return hex(r.Uint())
	}
	highFirst := slices.Clone(r.Bytes())
	slices.Reverse(highFirst)
	return "0x" + new(big.Int).SetBytes(highFirst).Text(16)
}

// flatten appends the registers within a value, named after their fields: "zmm3", "breakpoint0_value".
func flatten(list []register, name string, v reflect.Value) []register {
	switch {
	case v.Kind() == reflect.Struct:
		for field, member := range v.Fields() {
			if field.IsExported() {
				list = flatten(list, strings.TrimPrefix(name+"_"+strings.ToLower(field.Name), "_"), member)
			}
		}
	case v.Kind() == reflect.Array && v.Type().Elem().Kind() != reflect.Uint8:
		for i := range v.Len() {
			list = flatten(list, name+strconv.Itoa(i), v.Index(i))
		}
	default:
		list = append(list, register{name, v})
	}
	return list
}

// registerSets yields each set other than the general one, with its key.
func registerSets(t *zxdump.Thread) iter.Seq2[string, []register] {
	return func(yield func(string, []register) bool) {
		keys := [...]string{zxdump.StateFloatingPoint: "fp_registers", zxdump.StateVector: "vector_registers", zxdump.StateDebug: "debug_registers"}
		for kind, key := range keys {
			if set, ok := t.RegisterSet(zxdump.State(kind)); ok && !yield(key, flatten(nil, "", reflect.ValueOf(set).Elem())) {
				return
			}
		}
	}
}

func registersText(out *emit.Text, t *zxdump.Thread) {
	const perLine = 4
	var cells []string
	if general, ok := t.Registers(); ok {
		for name, value := range general.All() {
			cells = append(cells, fmt.Sprintf("%-7s %#016x", name, value))
		}
	}
	for line := range slices.Chunk(cells, perLine) {
		out.Line("%s", strings.Join(line, "  "))
	}
	for key, registers := range registerSets(t) {
		section(out, words(key)+" that are not 0:", slices.Values(slices.DeleteFunc(registers, register.IsZero)), func(r register) {
			out.Line("%-7s %s", r.name, r.hex())
		})
	}
}

func registersJSON(out *emit.JSON, t *zxdump.Thread) {
	if general, ok := t.Registers(); ok {
		out.Key("registers").Object(func() {
			for name, value := range general.All() {
				out.Key(name).Uint(value)
			}
		})
	}
	for key, registers := range registerSets(t) {
		out.Key(key).Object(func() {
			for _, r := range registers {
				if out.Key(r.name); r.CanUint() {
					out.Uint(r.Uint())
				} else {
					out.String(r.hex())
				}
			}
		})
	}
}
