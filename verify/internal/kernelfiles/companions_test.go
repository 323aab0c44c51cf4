package kernelfiles_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/verify/internal/kernelfiles"
)

// A name that went unnoticed would silently leave a kernel without its configuration.
func TestEachPlaceOfAConfigurationIsNoticed(t *testing.T) {
	for _, kernel := range []string{"/boot/vmlinuz-6.1.0", "/lib/modules/6.1.0/vmlinuz"} {
		names := kernelfiles.ConfigNames(kernel)
		require.NotEmpty(t, names)
		for _, name := range names {
			var c kernelfiles.Companions
			require.False(t, c.Excludes(name), name)
			require.True(t, c.Config.Load(), name)
		}
	}
}
