package main

import (
	"bytes"
	"encoding/json"
	"os"
)

// A journal keeps what has been learnt, so that a run can go on where another one stopped.
// Shards can share one, or have theirs concatenated.
type journal struct {
	file *os.File
	// killers has the test that killed each mutant. That holds until its function changes.
	killers map[Key]string
	// later and done have the jobs that were put off, and those that have run to their end.
	later []job
	done  map[jobName]bool
}

// An entry is one line of a journal.
type entry struct {
	Killed Key     `json:",omitempty"`
	By     string  `json:",omitempty"`
	Later  job     `json:",omitzero"`
	Done   jobName `json:",omitzero"`
}

func openJournal(path string) (*journal, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	j := &journal{file: file, killers: map[Key]string{}, done: map[jobName]bool{}}
	lines, err := os.ReadFile(path)
	for line := range bytes.Lines(lines) {
		if e := (entry{}); json.Unmarshal(line, &e) == nil { // else its writer was stopped
			j.apply(e)
		}
	}
	return j, err
}

func (j *journal) apply(e entry) {
	switch {
	case e.Killed != "":
		j.killers[e.Killed] = e.By
	case e.Later.Mutants != nil:
		j.later = append(j.later, e.Later)
	default:
		j.done[e.Done] = true
	}
}

func (j *journal) write(e entry) error {
	j.apply(e)
	return json.NewEncoder(j.file).Encode(e)
}
