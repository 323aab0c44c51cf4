package main

import (
	"archive/zip"
	"bytes"
	"crypto/sha1"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/dumpcheck/dumpcheck/fuzz"
)

// corpusDir holds a target's inputs as plain files. All engines share it.
func (s session) corpusDir(t fuzz.Target) string { return filepath.Join(s.work, t.Name, "corpus") }

func (s session) dictionary(t fuzz.Target) string {
	return filepath.Join(s.root, "fuzz", "dict", t.Dictionary)
}

// nameOf names an input as go-fuzz and libFuzzer do, so that none is kept twice.
func nameOf(input []byte) string { return fmt.Sprintf("%x", sha1.Sum(input)) }

func store(dir string, input []byte) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, nameOf(input)), input, 0o666)
}

// sow adds a target's first inputs to its corpus.
func (s session) sow(t fuzz.Target) error {
	inputs, err := s.firstInputs(t)
	for _, input := range inputs {
		err = errors.Join(err, store(s.corpusDir(t), input))
	}
	return err
}

// A recoding turns a file's content into another form.
type recoding func([]byte) ([]byte, error)

func unchanged(data []byte) ([]byte, error) { return data, nil }

const nativePrefix, nativeSuffix = "go test fuzz v1\n[]byte(", ")\n"

func encodeNative(input []byte) ([]byte, error) {
	return []byte(nativePrefix + strconv.Quote(string(input)) + nativeSuffix), nil
}

func decodeNative(file []byte) ([]byte, error) {
	input, err := strconv.Unquote(string(bytes.TrimSuffix(bytes.TrimPrefix(file, []byte(nativePrefix)), []byte(nativeSuffix))))
	return []byte(input), err
}

func readAll(pattern string, recode recoding) (inputs [][]byte, err error) {
	paths, err := filepath.Glob(pattern)
	for _, path := range paths {
		data, readErr := os.ReadFile(path)
		data, recodeErr := recode(data)
		inputs, err = append(inputs, data), errors.Join(err, readErr, recodeErr)
	}
	return inputs, err
}

func convert(from, to string, recode recoding) error {
	inputs, err := readAll(filepath.Join(from, "*"), recode)
	for _, input := range inputs {
		err = errors.Join(err, store(to, input))
	}
	return err
}

// writeOSSFuzz writes what OSS-Fuzz wants beside each target's program.
func (s session) writeOSSFuzz(out string, targets []fuzz.Target) error {
	for _, t := range targets {
		var archive bytes.Buffer
		seeds := zip.NewWriter(&archive)
		inputs, err := s.firstInputs(t)
		if err != nil {
			return err
		}
		for i, seed := range inputs {
			w, err := seeds.Create(strconv.Itoa(i))
			if err == nil {
				_, err = w.Write(seed)
			}
			if err != nil {
				return err
			}
		}
		options := fmt.Appendf(nil, "[libfuzzer]\n%s\n", strings.Join(libFuzzerOptions(t), "\n"))
		err = errors.Join(seeds.Close(), os.WriteFile(filepath.Join(out, t.Name+"_seed_corpus.zip"), archive.Bytes(), 0o666),
			os.WriteFile(filepath.Join(out, t.Name+".options"), options, 0o666))
		if t.Dictionary != "" {
			words, readErr := os.ReadFile(s.dictionary(t))
			err = errors.Join(err, readErr, os.WriteFile(filepath.Join(out, t.Name+".dict"), words, 0o666))
		}
		if err != nil {
			return err
		}
		fmt.Println(t.Name)
	}
	return nil
}
