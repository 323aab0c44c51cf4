package corpus

import (
	"errors"
	"fmt"
)

// Test gives a parser each case of a format that needs nothing but its file. The
// parser accepts a case by returning nil. Test returns an error that lists the cases
// with the wrong verdict, other than those that match a pattern in skip, as for
// [Selection.Skip]. A typical use is:
//
//	if err := corpus.Test(corpus.BTF, parse); err != nil {
//		t.Fatal(err)
//	}
func Test(format Format, parse func(data []byte) error, skip ...string) error {
	cases, err := Selection{Formats: []Format{format}, Skip: skip}.Cases()
	if err != nil {
		return err
	}
	var wrong []error
	for _, c := range cases {
		switch err := parse(c.Data); {
		case err != nil && c.Verdict == Valid:
			wrong = append(wrong, fmt.Errorf("%s: wrongly refused (%s): %w", c.Path(), c.Description, err))
		case err == nil && c.Verdict == Invalid:
			wrong = append(wrong, fmt.Errorf("%s: wrongly accepted (%s)", c.Path(), c.Description))
		}
	}
	return errors.Join(wrong...)
}
