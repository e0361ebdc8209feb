package daemon

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/transport/capture"
)

// files is the key log and the capture, each only if it was asked for.
type files struct {
	log *slog.Logger
	// taken has the paths that the daemon uses, which no output may be.
	taken    []string
	open     []*os.File
	keys     keylog.Log
	earlier  *overwriter // nil unless the capture's file holds another
	capture  *capture.Writer
	recorder *capture.Recorder
}

func openFiles(o Options, kind string, s Settings) (_ *files, err error) {
	f := &files{log: o.Log, taken: Files(s)}
	if o.Config != "" {
		f.taken = append(f.taken, o.Config)
	}
	defer func() {
		if err != nil {
			_ = f.close()
		}
	}()
	if o.KeyLog != "" {
		if err := f.openKeyLog(o.KeyLog); err != nil {
			return nil, fmt.Errorf("--keylog: %w", err)
		}
	}
	if o.Pcap != "" {
		if err := f.openCapture(o.Pcap, kind); err != nil {
			return nil, fmt.Errorf("--pcap: %w", err)
		}
	}
	return f, nil
}

// openKeyLog lets daemons share a file, since each entry is appended by one write.
func (f *files) openKeyLog(path string) error {
	file, size, err := f.openOutput(path, durable.Kind{Name: "a key log", Begins: keylog.Begins}, durable.Shared)
	if err == nil && size > 0 {
		err = endLine(file, size)
	}
	var once sync.Once
	f.keys = keylog.To(file, func(err error) { once.Do(func() { f.log.Error("keylog-failed", "cause", err) }) })
	return err
}

// endLine ends a last line that was torn, so that the next entry has a line of its own.
func endLine(file *os.File, size int64) error {
	reader, err := os.Open(file.Name())
	if err != nil {
		return err
	}
	defer reader.Close()
	var last [1]byte
	if _, err = reader.ReadAt(last[:], size-1); err == nil && last[0] != '\n' {
		_, err = file.WriteString("\n")
	}
	return err
}

func (f *files) openCapture(path, kind string) error {
	file, size, err := f.openOutput(path, durable.Capture, durable.Alone)
	if err != nil {
		return err
	}
	var out io.Writer = file
	if size > 0 {
		f.earlier = &overwriter{file: file, waiting: new(bytes.Buffer)}
		out = f.earlier
	}
	if f.capture, err = capture.NewWriter(out, capture.RawIP(kind)); err != nil {
		return err
	}
	f.recorder = capture.NewRecorder(f.capture, kind)
	return nil
}

// openOutput opens a file for appending, and gives it mode 0600 even if it was there
// before. A capture needs that too: S1AP carries K_eNB in the clear.
func (f *files) openOutput(path string, kind durable.Kind, use durable.Use) (file *os.File, size int64, err error) {
	for _, own := range f.taken {
		if durable.PartOf(path, own) {
			return nil, 0, fmt.Errorf("%s would spoil %s, which the daemon uses too; name another file", path, own)
		}
	}
	if err := kind.Check(path); err != nil {
		return nil, 0, err
	}
	if file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600); err != nil {
		return nil, 0, err
	}
	f.open = append(f.open, file)
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return file, 0, err
	}
	f.taken = append(f.taken, path)
	if err := durable.LockOpen(file, use); err != nil {
		return nil, 0, fmt.Errorf("%s: %w", path, err)
	}
	return file, info.Size(), file.Chmod(0o600)
}

// started replaces an earlier capture now that the node runs. A daemon that fails to start leaves it as it was.
func (f *files) started() error {
	if f.earlier == nil {
		return nil
	}
	if err := f.earlier.overwrite(); err != nil {
		return fmt.Errorf("--pcap: %w", err)
	}
	return nil
}

// overwriter keeps what is written in memory, until its file's old content may go.
type overwriter struct {
	mu      sync.Mutex
	file    *os.File
	waiting *bytes.Buffer // nil once the old content is gone
}

func (o *overwriter) Write(b []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.waiting != nil {
		return o.waiting.Write(b)
	}
	return o.file.Write(b)
}

func (o *overwriter) overwrite() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if err := o.file.Truncate(0); err != nil {
		return err
	}
	_, err := o.waiting.WriteTo(o.file)
	o.waiting = nil
	return err
}

// keepFlushed returns when ctx ends. Until then the capture can be read as it grows.
func (f *files) keepFlushed(ctx context.Context) {
	for f.capture != nil && ctx.Err() == nil {
		select {
		case <-time.After(flushInterval):
		case <-ctx.Done():
		}
		if err := f.capture.Flush(); err != nil {
			f.log.Error("pcap-failed", "cause", err)
			break
		}
	}
	<-ctx.Done()
}

func (f *files) close() (err error) {
	if f.capture != nil {
		err = f.capture.Flush()
	}
	for _, file := range f.open {
		err = errors.Join(err, file.Close())
	}
	return err
}
