//go:build js && wasm

// Worker is the page's WebAssembly program. It sets the JavaScript function "answer", which
// takes a request as JSON and a function to read the files with, and calls back with the
// reply. See web/page/worker.js for the other side.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"syscall/js"
)

func main() {
	var s session
	js.Global().Set("answer", js.FuncOf(func(_ js.Value, args []js.Value) any {
		message, read, done := args[0].String(), args[1], args[2]
		go func() { // a callback must not block
			s.open = func(f file) *io.SectionReader { return io.NewSectionReader(browserFile{read, f.ID}, 0, f.Size) }
			if reply, err := s.answerJSON(message); err != nil {
				done.Invoke(js.Null(), err.Error())
			} else {
				done.Invoke(string(reply))
			}
		}()
		return nil
	}))
	select {}
}

func (s *session) answerJSON(message string) ([]byte, error) {
	var r request
	if err := json.Unmarshal([]byte(message), &r); err != nil {
		return nil, err
	}
	reply, err := s.answer(context.Background(), r)
	if err != nil {
		return nil, err
	}
	return json.Marshal(reply)
}

// A browserFile is read a slice at a time.
type browserFile struct {
	read js.Value // gives some bytes from an offset on, or says why it cannot
	id   int
}

func (s browserFile) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		piece := s.read.Invoke(s.id, float64(offset)+float64(n), len(p)-n)
		if piece.Type() == js.TypeString {
			return n, errors.New(piece.String())
		}
		got := js.CopyBytesToGo(p[n:], piece)
		if n += got; got == 0 {
			return n, io.EOF
		}
	}
	return n, nil
}
