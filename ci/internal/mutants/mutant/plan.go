package mutant

import (
	"encoding/gob"
	"encoding/json"
	"log"
	"os"
	"path/filepath"
	"time"
)

// A test program talks to its driver through files, so that nothing is lost when a mutant
// brings it down. The variable names their folder.
const (
	Variable   = "DUMPCHECK_MUTANTS"
	PlanFile   = "plan"   // a [Plan], as a gob
	EventsFile = "events" // an [Event] on each line, as JSON
	TryingFile = "trying" // starts with the [Event] that holds if the program dies now
)

// An ID names a mutant within one build.
type ID struct {
	File  string
	Index int
}

// A Plan tells a test program what to try. All times are the processor's.
type Plan struct {
	// Live has the mutants to try, and how long to go on trying each.
	Live map[ID]time.Duration
	// Quick is the most that a test may take to be tried at once, and not left for later.
	Quick time.Duration
	// Only names a test that was left for later, if the program runs for that alone.
	Only string
	// Subtests is a regular expression for the whole names of the tests that are worth a try.
	Subtests string
	// Done has the tests that an earlier program finished.
	Done map[string]bool
	// FromStart names a mutant that is on for as long as the program runs. Then nothing
	// else is tried, and the exit status tells.
	FromStart ID
}

// An Outcome says what an [Event] is about.
type Outcome string

// The outcomes.
const (
	Killed   Outcome = "killed"   // the test fails with the mutant, and passes again without
	Early    Outcome = "early"    // the mutants act before the first test
	Lasting  Outcome = "lasting"  // the test goes on failing after the mutant is off
	Later    Outcome = "later"    // the test is slow, or has subtests, and could kill the mutants
	Spent    Outcome = "spent"    // the mutant has survived for all of its time
	Finished Outcome = "finished" // nothing is left to do in the test
	Broken   Outcome = "broken"   // the test fails without a mutant
)

// An Event is what a test program has learnt.
type Event struct {
	Outcome Outcome
	Test    string        `json:",omitempty"`
	Mutants []ID          `json:",omitempty"`
	Took    time.Duration `json:",omitempty"`
}

var plan, events, trying = start(os.Getenv(Variable))

func start(folder string) (p Plan, events, trying *os.File) {
	if folder == "" {
		return p, nil, nil
	}
	open := func(name string, flag int) *os.File {
		f, err := os.OpenFile(filepath.Join(folder, name), flag, 0o666)
		succeed(err)
		return f
	}
	succeed(gob.NewDecoder(open(PlanFile, os.O_RDONLY)).Decode(&p))
	succeed(os.Unsetenv(Variable)) // for a test that starts its own program again
	return p, open(EventsFile, os.O_WRONLY|os.O_CREATE|os.O_TRUNC), open(TryingFile, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
}

func tell(e Event) { succeed(json.NewEncoder(events).Encode(e)) }

func tellIfDying(e Event) {
	line, err := json.Marshal(e)
	succeed(err)
	_, err = trying.WriteAt(line, 0)
	succeed(err)
}

// die ends the program with another status than a failed test gives.
func die() { os.Exit(2) }

func succeed(err error) {
	if err != nil {
		log.Print("mutant: ", err)
		die()
	}
}
