package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
)

// A score counts mutants.
type score struct{ killed, all int }

func (s score) percent() float64 { return 100 * float64(s.killed) / float64(max(s.all, 1)) }

func scoreOf(mutants []Mutant, killers map[Key]string) score {
	s := score{all: len(mutants)}
	for _, m := range mutants {
		if killers[m.Key] != "" {
			s.killed++
		}
	}
	return s
}

// report lists the survivors as a compiler would, and then gives the score of each kind.
func report(w io.Writer, mutants []Mutant, killers map[Key]string) error {
	var out strings.Builder
	for _, m := range mutants {
		if killers[m.Key] == "" {
			fmt.Fprintf(&out, "%s:%d: %s\n", m.File, m.Line, m.Change)
		}
	}
	out.WriteString("\n| Kind | Mutants | Killed | Score |\n|---|--:|--:|--:|\n")
	row := func(name string, some []Mutant) {
		s := scoreOf(some, killers)
		fmt.Fprintf(&out, "| %s | %s | %s | %.1f%% |\n", name, text.Number(s.all), text.Number(s.killed), s.percent())
	}
	for _, kind := range []Kind{bound, condition, arithmetic, dropped, byteOrder} {
		row(string(kind), slices.DeleteFunc(slices.Clone(mutants), func(m Mutant) bool { return m.Kind != kind }))
	}
	row("all", mutants)
	_, err := io.WriteString(w, out.String())
	return err
}
