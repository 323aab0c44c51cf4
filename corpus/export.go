package corpus

import (
	_ "embed" // for the export's README
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/dumpcheck/dumpcheck/parse/rule"
)

//go:embed export.md
var readme string

const manifestName = "manifest.json"

// A manifestEntry describes one exported case.
type manifestEntry struct {
	File        string    `json:"file"`
	Format      Format    `json:"format"`
	Verdict     Verdict   `json:"verdict"`
	Rules       []rule.ID `json:"rules"`
	Args        []string  `json:"args"`
	Description string    `json:"description"`
	PeerNote    string    `json:"peer_note,omitempty"`
}

// BasePath returns where the case's base lies in an export, if it has one.
func (c Case) BasePath() string {
	if c.Base == nil {
		return ""
	}
	return path.Join(string(c.Format), "base", c.Name)
}

// TargetPath returns where the case's target lies in an export, if it has one.
func (c Case) TargetPath() string {
	if c.Target == nil {
		return ""
	}
	return path.Join(string(c.Format), "target", c.Name)
}

// Args returns the flags that dumpcheck needs for the case, given where the export lies.
func (c Case) Args(dir string) []string {
	args := []string{}
	if c.Forced {
		args = append(args, "--format", string(c.Format))
	}
	if c.Kernel != "" {
		args = append(args, "--kernel", c.Kernel)
	}
	if c.Loader != "" {
		args = append(args, "--loader", c.Loader)
	}
	for _, pattern := range c.Programs {
		args = append(args, "--program", pattern)
	}
	if c.Target != nil {
		args = append(args, "--target", path.Join(filepath.ToSlash(dir), c.TargetPath()))
	}
	if c.Base != nil {
		args = append(args, "--base", path.Join(filepath.ToSlash(dir), c.BasePath()))
	}
	return args
}

// Export writes cases as files below dir, with a manifest and a README. The folder
// must be new or empty, or hold an earlier export, whose files are overwritten.
func Export(dir string, cases []Case) error {
	if err := checkTarget(dir); err != nil {
		return err
	}
	files := map[string][]byte{"README.md": []byte(readme)}
	manifest := []manifestEntry{}
	for _, c := range cases {
		files[c.Path()] = c.Data
		if c.Base != nil {
			files[c.BasePath()] = c.Base
		}
		if c.Target != nil {
			files[c.TargetPath()] = c.Target
		}
		manifest = append(manifest, manifestEntry{
			c.Path(), c.Format, c.Verdict, append([]rule.ID{}, c.Rules...), c.Args("."), c.Description, c.PeerNote,
		})
	}
	encoded, err := json.MarshalIndent(manifest, "", "  ")
	if err != nil {
		return err
	}
	// The manifest goes first, so that an export which was interrupted can be repeated.
	if err := writeFile(dir, manifestName, append(encoded, '\n')); err != nil {
		return err
	}
	for name, data := range files {
		if err := writeFile(dir, name, data); err != nil {
			return err
		}
	}
	return nil
}

// checkTarget refuses a folder in which an export could overwrite someone's files.
func checkTarget(dir string) error {
	if dir == "" {
		return errors.New("the folder's name is empty")
	}
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) || (err == nil && len(entries) == 0) {
		return nil
	} else if err != nil {
		return err
	}
	var earlier []manifestEntry
	data, err := os.ReadFile(filepath.Join(dir, manifestName))
	if err != nil || json.Unmarshal(data, &earlier) != nil || len(earlier) == 0 || earlier[0].Verdict == "" {
		return fmt.Errorf("%s is neither empty nor an earlier export", dir)
	}
	return nil
}

func writeFile(dir, name string, data []byte) error {
	name = filepath.Join(dir, filepath.FromSlash(name))
	if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return err
	}
	return os.WriteFile(name, data, 0o666)
}
