package daemon

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"regexp"
	"sync"

	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/internal/node/keylog"
)

var (
	keyLogKind = durable.Kind{Name: "a key log", Begins: keylog.Begins}
	// A log that is truncated in place may begin with zeros.
	eventLogKind = durable.Kind{Name: "a log", Begins: func(head []byte) bool { return logLine.Match(bytes.TrimLeft(head, "\x00")) }}
	logLine      = regexp.MustCompile(`^(\{"time":|\d{4}-\d\d-\d\d \d\d:|$)`)
)

// logFile is a file of lines that is opened again by its name, after logrotate has moved it.
// Daemons may share one, since each line is appended by one write.
type logFile struct {
	flag, path string
	kind       durable.Kind

	mu   sync.Mutex
	file *os.File
}

func (l *logFile) Write(lines []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.file.Write(lines)
}

// open keeps the file that is open, if any, when it fails.
func (l *logFile) open() error {
	l.mu.Lock()
	old := l.file
	l.mu.Unlock()
	if old != nil && !isRegular(old) { // A pipe is not rotated, and opening it again could wait for ever.
		return nil
	}
	file, size, err := openOutput(l.path, l.kind, durable.Shared)
	if err != nil {
		return fmt.Errorf("%s: %w", l.flag, err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if size > 0 {
		if err := endLine(file, size); err != nil {
			file.Close()
			return fmt.Errorf("%s: %w", l.flag, err)
		}
	}
	l.file = file
	if old != nil {
		return old.Close()
	}
	return nil
}

func (l *logFile) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.file.Close()
}

func isRegular(file *os.File) bool {
	info, err := file.Stat()
	return err == nil && info.Mode().IsRegular()
}

// endLine ends a last line that was torn, so that the next has a line of its own.
func endLine(file *os.File, size int64) error {
	reader, err := os.Open(file.Name())
	if err != nil {
		return err
	}
	defer reader.Close()
	var last [1]byte
	if _, err = reader.ReadAt(last[:], size-1); err == nil && last[0] != '\n' {
		_, err = io.WriteString(file, "\n")
	}
	return err
}
