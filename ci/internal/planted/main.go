// Planted shows that the fuzz targets find faults. It builds them with one realistic
// bug at a time, through an overlay that leaves the tree as it is, and fails unless
// each is found within a minute. Start it with: ci/trial planted-bugs [NAME]
package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

const patience = time.Minute

func main() {
	log.SetFlags(0)
	var failures error
	fmt.Println("| Bug | Found by | After |\n|---|---|--:|")
	for _, b := range bugs() {
		if len(os.Args) > 1 && !strings.Contains(b.name, os.Args[1]) {
			continue
		}
		how, took, err := b.hunt()
		if err != nil {
			how, failures = "**not found**", errors.Join(failures, fmt.Errorf("%s: %w", b.name, err))
		}
		fmt.Printf("| %s | %s | %.1f s |\n", b.name, how, took.Seconds())
	}
	if failures != nil {
		log.Fatal(failures)
	}
}

// planted returns the path of the bug's file below root, and its content with the bug.
func (b bug) planted(root string) (path string, source []byte, err error) {
	if path, err = filepath.Abs(filepath.Join(root, b.file)); err == nil {
		source, err = os.ReadFile(path)
	}
	if n := bytes.Count(source, []byte(b.old)); err == nil && n != 1 {
		err = fmt.Errorf("%s has %q %d times, not once", b.file, b.old, n)
	}
	return path, bytes.Replace(source, []byte(b.old), []byte(b.wrong), 1), err
}

// build writes the finder's test program, with the bug in it, into dir.
func (b bug) build(dir string) (program string, err error) {
	path, source, err := b.planted("..")
	if err != nil {
		return "", err
	}
	edited, overlay := filepath.Join(dir, "edited.go"), filepath.Join(dir, "overlay.json")
	replacements, err := json.Marshal(map[string]map[string]string{"Replace": {path: edited}})
	if err := errors.Join(err, os.WriteFile(edited, source, 0o666), os.WriteFile(overlay, replacements, 0o666)); err != nil {
		return "", err
	}
	program = filepath.Join(dir, "finder")
	args := []string{"-C", "..", "test", "-c", "-vet=off", "-o", program, "-overlay", overlay, "-fuzz", ".", "./fuzz"}
	if said, err := exec.Command("go", args...).CombinedOutput(); err != nil {
		return "", fmt.Errorf("building: %w\n%s", err, said)
	}
	return program, nil
}

// hunt runs the finder from its seeds alone, and says how it came upon the bug.
func (b bug) hunt() (how string, took time.Duration, err error) {
	dir, err := os.MkdirTemp("", "planted")
	if err != nil {
		return "", 0, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	program, err := b.build(dir)
	if err != nil {
		return "", 0, err
	}
	cmd := exec.Command(program, "-test.run=^$", "-test.fuzz=^"+b.finder+"$", "-test.fuzztime="+patience.String(),
		"-test.fuzzminimizetime=1x", "-test.fuzzcachedir=cache")
	cmd.Dir = dir
	start := time.Now()
	output, _ := cmd.CombinedOutput() // what it said tells more than its status
	said, took := string(output), time.Since(start)
	switch {
	case !strings.Contains(said, "--- FAIL: ") || took >= patience:
		return "", took, fmt.Errorf("not found in %s", took)
	case strings.Contains(said, "failure while testing seed corpus"):
		return "`" + b.finder + "`, on a seed", took, nil
	}
	return "`" + b.finder + "`", took, nil
}
