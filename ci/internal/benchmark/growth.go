package main

import (
	"fmt"
	"os"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfgen"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

// growth measures ordinary inputs at two sizes. Each row's function returns the check
// of an input that is so many times the size in its name.
func (b bench) growth() []row {
	at := func(name string, check func(times int) command) row {
		return row{name, func() []string {
			small, large := check(1), check(10)
			smallTime, largeTime := race(small.run, large.run)
			smallPeak, largePeak := small.peak(), large.peak()
			return []string{
				span(smallTime), mebibytes(smallPeak),
				fmt.Sprintf("%s (%.1f times)", span(largeTime), ratio(largeTime, smallTime)),
				fmt.Sprintf("%s (%.1f times)", mebibytes(largePeak), ratio(largePeak, smallPeak)),
			}
		}}
	}
	return []row{
		at("A vmlinux BTF", func(times int) command {
			return b.dumpcheck(b.write(fmt.Sprint("btf-", times), repeatedTypes(b.vmlinux(), times)))
		}),
		at("`stackshot-sample-aot`", func(times int) command {
			return b.dumpcheck(b.write(fmt.Sprint("kcdata-", times), repeatedItems(stackshot(), times)))
		}),
		at("A core of 65,000 segments", func(times int) command {
			return b.dumpcheck(b.linuxCore(65_000 * times))
		}),
		at("A core of 400 MiB through a pipe", func(times int) command {
			check := b.dumpcheck("-")
			check.feeder = []string{"cat", b.core(fmt.Sprint("piped-", times), 100, 400*parse.MiB*parse.Size(times), nil)}
			return check
		}),
		at("10,000 small files", func(times int) command {
			return b.dumpcheck(b.folder(10_000*times, must(os.ReadFile("../golden/files/counter.bpf.o"))))
		}),
	}
}

// repeatedTypes returns BTF with several copies of a spec's types and strings.
func repeatedTypes(spec *btf.Spec, times int) []byte {
	var all btf.Model
	for range times {
		copied, ids, names := spec.Model(), btf.TypeID(len(all.Types)), btf.NameOffset(len(all.Strings))
		for i := range copied.Types {
			fields := btfgen.FieldsOf(&copied.Types[i])
			shift(fields.IDs, ids)
			shift(fields.Names, names)
		}
		all.Types, all.Strings = append(all.Types, copied.Types...), append(all.Strings, copied.Strings...)
	}
	return all.Encode()
}

func shift[T ~uint32](references []*T, by T) {
	for _, reference := range references {
		if *reference != 0 {
			*reference += by
		}
	}
}

// repeatedItems returns a buffer with several copies of another's items, each in a container.
func repeatedItems(data []byte, times int) []byte {
	all, items := kcdata.NewBuilder(kcdata.Stackshot), must(kcdata.Parse(data, parse.Limits{})).Items
	for i := range times {
		all.Open(unknownType, uint64(i))
		for _, it := range items {
			all.Raw(it.Type, it.Flags, it.Payload)
		}
		all.Close()
	}
	return must(all.Buffer()).Encode()
}
