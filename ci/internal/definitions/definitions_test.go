package definitions

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
)

func read[T any](t *testing.T, path string) (definition T) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(root(t), path))
	require.NoError(t, err)
	require.NoError(t, yaml.Unmarshal(data, &definition))
	return definition
}

func root(t *testing.T) string {
	t.Helper()
	path, err := filepath.Abs("../../..")
	require.NoError(t, err)
	return path
}

// hostileName would run a command if it were ever pasted into a script.
const hostileName = "-x $(touch pwned) `touch pwned`; ' \".core"

// workspace returns a folder with a sound core, and a cut one under the hostile name.
func workspace(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	for name, source := range map[string]string{"sound.core": "kernel.core", hostileName: "cut.core"} {
		data, err := os.ReadFile(filepath.Join(root(t), "golden/files", source))
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), data, 0o666))
	}
	return dir
}

func run(t *testing.T, dir, script string, env ...string) (said string, status int) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "bash", "-eo", "pipefail", "-c", script)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	output, _ := cmd.CombinedOutput() // the status is returned
	assert.NoFileExists(t, filepath.Join(dir, "pwned"))
	return string(output), cmd.ProcessState.ExitCode()
}

func TestAction(t *testing.T) {
	action := read[struct {
		Inputs map[string]struct{ Default string }
		Runs   struct {
			Steps []struct {
				Run string
				Env map[string]string
			}
		}
	}](t, "action.yml")
	dir, temp := workspace(t), t.TempDir()
	use := func(inputs map[string]string) (said string, status int) {
		for _, step := range action.Runs.Steps {
			require.NotContains(t, step.Run, "${{", "an input is pasted into a script")
			env := []string{"GITHUB_ACTION_PATH=" + root(t), "RUNNER_TEMP=" + temp}
			for variable, expression := range step.Env {
				name := strings.TrimPrefix(strings.Trim(expression, "${} "), "inputs.")
				require.Contains(t, action.Inputs, name)
				value, given := inputs[name]
				if !given {
					value = action.Inputs[name].Default
				}
				env = append(env, variable+"="+value)
			}
			if said, status = run(t, dir, step.Run, env...); status != 0 {
				break
			}
		}
		return said, status
	}

	said, status := use(map[string]string{"paths": "sound.core\r\n\n", "strict": "true", "kernel": "6.1", "disable": "core.load-*\nbtf.bitfield"})
	assert.Equal(t, 0, status, said)

	said, status = use(map[string]string{"paths": "sound.core\n" + hostileName, "sarif": "out file.sarif"})
	assert.Equal(t, 1, status, said)
	assert.Regexp(t, `(?m)^::error file=-x .*core\.truncated`, said)
	assert.FileExists(t, filepath.Join(dir, "out file.sarif"))

	said, status = use(map[string]string{"paths": "sound.core", "base": hostileName})
	assert.Equal(t, 2, status, said)

	said, status = use(map[string]string{"paths": "**/*.core"})
	assert.Equal(t, 1, status, said)
	assert.Contains(t, said, "2 files: 1 valid, 1 invalid")
	said, status = use(map[string]string{"paths": ".", "exclude": "-x*\n*.sarif"})
	assert.Equal(t, 0, status, said)
	said, status = use(map[string]string{"paths": "sound.core\n*.none"})
	assert.Equal(t, 2, status, said)

	for _, sarif := range []string{"missing/out.sarif", "/dev/full"} {
		said, status = use(map[string]string{"paths": "sound.core", "sarif": sarif})
		assert.Equal(t, 2, status, said)
		assert.Contains(t, said, "::error::the SARIF report could not be written")
	}
}

func TestGitLabJob(t *testing.T) {
	job := read[map[string]struct{ Script []string }](t, "ci/examples/gitlab.yml")["dumpcheck"]
	dir := workspace(t)
	said, status := run(t, dir, strings.Join(job.Script, "\n"), "DUMPCHECK_REPOSITORY=file://"+root(t), "DUMPCHECK_PATH="+hostileName, "TMPDIR="+t.TempDir())
	assert.Equal(t, 1, status, said)
	assert.Contains(t, said, "[core.truncated]")
	junit, err := os.ReadFile(filepath.Join(dir, "dumpcheck.xml"))
	require.NoError(t, err)
	assert.Contains(t, string(junit), "<failure")
}

func TestPreCommitHookPicksDumps(t *testing.T) {
	hook := read[[]struct{ Files, Exclude string }](t, ".pre-commit-hooks.yaml")[0]
	files := regexp.MustCompile(strings.Join(strings.Fields(strings.TrimPrefix(hook.Files, "(?x)")), "")) // as Python reads it
	picks := func(name string) bool {
		return files.MatchString(name) && !regexp.MustCompile(hook.Exclude).MatchString(name)
	}
	for _, name := range []string{
		"core", "a/core.812.zst", "x.core", "vmlinux.btf.gz", "probe.bpf.o", "s.kcdata", "bpf_x86_bpfel.o", "vgcore.7", "vmcore", "vmcore-incomplete",
		"dump.202612231200", "core.app.1000.0123abcd.1.1790000000000000.zst", "core-app-812", "5.4.0-91-generic.btf.tar.xz",
	} {
		assert.True(t, picks(name), name)
	}
	for _, name := range []string{
		"core.go", "score", "main.o", "core/README", "btf", "core.4f2a.js", "dump.sql", "vmcore-dmesg.txt", "README.ko", "man5/core.5.gz", "core-2.3.1",
	} {
		assert.False(t, picks(name), name)
	}
}
