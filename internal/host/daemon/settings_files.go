package daemon

import (
	"slices"
	"strings"

	"github.com/keyhop/keyhop/internal/host/config"
)

// fileKeys has the last word of each key that names a file in which a node keeps
// its data, and the key's word for no file, if it has one.
var fileKeys = map[string]string{"csv": "", "db": "", "state": "", "parking": "", "file": "", "key-file": "none", "restart-file": "none"}

// IsFile reports whether a setting's value is the path of a node's file, which a URL is not.
func IsFile(key, value string) bool {
	last := key[strings.LastIndexByte(key, '.')+1:]
	none, known := fileKeys[strings.ReplaceAll(strings.ToLower(last), "_", "-")]
	return known && !slices.Contains([]string{"", none}, value) && !strings.Contains(value, ":/")
}

// Files returns the paths in a node's settings.
func Files(s Settings) (paths []string) {
	for _, key := range config.Keys(s) {
		if IsFile(key.Name, key.Default) {
			paths = append(paths, key.Default)
		}
	}
	return paths
}
