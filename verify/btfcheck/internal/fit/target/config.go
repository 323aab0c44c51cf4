package target

import "strings"

// A Config holds the options that are set in a kernel's .config, with their values as written.
type Config map[string]string

// ParseConfig reads a .config. It returns nil for text that sets nothing.
func ParseConfig(text string) (c Config) {
	for line := range strings.Lines(text) {
		if name, value, ok := strings.Cut(strings.TrimSpace(line), "="); ok && strings.HasPrefix(name, "CONFIG_") {
			if c == nil {
				c = Config{}
			}
			c[name] = value
		}
	}
	return c
}
