// Package shareddata finds the outside test data, which lives in ../shared/data
// beside the checkout and is not part of the project.
package shareddata

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
)

// Path returns the path of a file in the data folder. Without that folder it
// skips the test, or fails it when CI=true.
func Path(tb testing.TB, name string) string {
	tb.Helper()
	dir := filepath.Join(ModuleRoot(tb), "..", "shared", "data")
	_, err := os.Stat(dir)
	need.OK(tb, err)
	return filepath.Join(dir, name)
}

// Read returns the content of a data file.
func Read(tb testing.TB, name string) []byte {
	tb.Helper()
	return must.Read(tb, Path(tb, name))
}

// JSON returns the value that a data file holds.
func JSON[T any](tb testing.TB, name string) (value T) {
	tb.Helper()
	if err := json.Unmarshal(Read(tb, name), &value); err != nil {
		tb.Fatalf("%s: %v", name, err)
	}
	return value
}

// Hex is bytes that JSON holds as a hexadecimal string.
type Hex []byte

// UnmarshalText decodes the digits.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(string(text))
	return err
}

// Message is one encoded message that another implementation produced.
type Message struct {
	Hex       Hex
	Type      string
	Name      string
	Source    string
	Canonical bool
}

// Messages returns the messages of a protocol, such as "s1ap".
func Messages(tb testing.TB, protocol string) []Message {
	tb.Helper()
	var messages []Message
	for line := range bytes.Lines(Read(tb, "messages/"+protocol+".jsonl")) {
		var m Message
		if err := json.Unmarshal(line, &m); err != nil {
			tb.Fatalf("%s: %v", protocol, err)
		}
		messages = append(messages, m)
	}
	return messages
}

// ModuleRoot returns the checkout's top folder.
func ModuleRoot(tb testing.TB) string {
	dir, err := os.Getwd()
	for err == nil && dir != filepath.Dir(dir) {
		if _, missing := os.Stat(filepath.Join(dir, "go.mod")); missing == nil {
			return dir
		}
		dir = filepath.Dir(dir)
	}
	tb.Fatal("the test does not run inside the module")
	return ""
}
