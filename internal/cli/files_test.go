package cli

import (
	"regexp"
	"testing"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon"
)

// The lab puts these files in its folder, and no output may take their place.
func TestEverySettingThatNamesAFileIsKnownAsOne(t *testing.T) {
	namesFile := regexp.MustCompile(`^(\w+ )?file\b`)
	for _, kind := range Daemons {
		for _, key := range config.Keys(kind.Defaults()) {
			if known := daemon.IsFile(key.Name, "x"); known != namesFile.MatchString(key.Help) {
				t.Errorf("%s %s (%s): known as a file: %v", kind.Name, key.Name, key.Help, known)
			}
		}
	}
}
