package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/verify"
)

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" }

func wantsColour(f *os.File) bool { return isTerminal(f) && os.Getenv("NO_COLOR") == "" }

const (
	barDelay    = 500 * time.Millisecond // quick work gets no bar
	barInterval = 100 * time.Millisecond
	barWidth    = 24
)

// A progressBar shows long work on the last line of a terminal. Elsewhere it does nothing.
type progressBar struct {
	progress *verify.Progress // nil if there is no terminal
	screen   *os.File

	mu      sync.Mutex
	timer   *time.Timer
	shown   int // the length of the line
	stopped bool
}

func startProgressBar(screen *os.File) *progressBar {
	b := &progressBar{screen: screen}
	if isTerminal(screen) {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.progress, b.timer = &verify.Progress{}, time.AfterFunc(barDelay, b.draw)
	}
	return b
}

func (b *progressBar) draw() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.stopped {
		return
	}
	done, total := b.progress.Files()
	line := progressLine(done, total, b.progress.Bytes())
	if width, _, err := term.GetSize(int(b.screen.Fd())); err == nil && width > 0 {
		line = line[:min(len(line), width-1)] // a line that wraps cannot be erased
	}
	_, _ = fmt.Fprintf(b.screen, "\r%-*s", b.shown, line) // the bar is not worth failing for
	b.shown = max(b.shown, len(line))
	b.timer.Reset(barInterval)
}

func progressLine(done, total, bytes int64) string {
	filled, count := 0, text.Count(done, "file").String()
	if total > 0 {
		filled, count = int(min(done, total)*barWidth/total), fmt.Sprint(text.Number(done), " of ", text.Count(total, "file"))
	}
	return fmt.Sprintf("[%-*s] %s, %s read", barWidth, strings.Repeat("=", filled), count, text.Size(bytes))
}

func (b *progressBar) erase() {
	if b.shown > 0 {
		_, _ = fmt.Fprintf(b.screen, "\r%*s\r", b.shown, "")
		b.shown = 0
	}
}

func (b *progressBar) stop() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.erase()
	b.stopped = true
}

// above returns a writer to w that first takes the bar off the screen.
func (b *progressBar) above(w io.Writer) io.Writer { return aboveBar{b, w} }

type aboveBar struct {
	bar *progressBar
	w   io.Writer
}

func (a aboveBar) Write(p []byte) (int, error) {
	a.bar.mu.Lock()
	defer a.bar.mu.Unlock()
	a.bar.erase()
	return a.w.Write(p)
}
