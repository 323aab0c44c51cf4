package onefile_test

import (
	"encoding/json"
	"io/fs"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/onefile"
)

func TestLinkPutsEachModuleOnceAndBeforeItsUsers(t *testing.T) {
	files := fstest.MapFS{
		"page/main.js": {Data: []byte("import { b } from \"../lib/b.js\";\nimport { a } from \"../lib/a.js\";\nrun(a, b);\n")},
		"lib/a.js":     {Data: []byte("export const a = \"export \";\n")},
		"lib/b.js":     {Data: []byte("import { a } from \"./a.js\";\nexport const b = a;\n")},
	}
	script, err := onefile.Link(files, "page/main.js")
	require.NoError(t, err)
	assert.Equal(t, "const a = \"export \";\nconst b = a;\nrun(a, b);\n", script)

	delete(files, "lib/a.js")
	_, err = onefile.Link(files, "page/main.js")
	assert.ErrorIs(t, err, fs.ErrNotExist)
}

func TestAValueCannotEndItsBlock(t *testing.T) {
	const hostile = "</script><!--\u202e\x7f"
	out := onefile.AppendValue(nil, hostile)
	assert.Regexp(t, `^[ -;=-~]+$`, string(out))
	var back string
	require.NoError(t, json.Unmarshal(out, &back))
	assert.Equal(t, hostile, back)
}
