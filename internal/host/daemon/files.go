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

// files is the log, the key log and the capture, each only if it was asked for.
type files struct {
	log *slog.Logger
	// taken has the paths that the daemon uses, which no output may be.
	taken    []string
	open     []io.Closer
	logs     []*logFile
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
	if o.LogFile != "" {
		file := &logFile{flag: "--log-file", path: o.LogFile, kind: eventLogKind}
		if err := f.openLog(file); err != nil {
			return nil, err
		}
		redirectLog(o.Log, file)
	}
	if o.KeyLog != "" {
		file := &logFile{flag: "--keylog", path: o.KeyLog, kind: keyLogKind}
		if err := f.openLog(file); err != nil {
			return nil, err
		}
		var once sync.Once
		f.keys = keylog.To(file, func(err error) { once.Do(func() { f.log.Error("keylog-failed", "cause", err) }) })
	}
	if o.Pcap != "" {
		if err := f.openCapture(o.Pcap, kind); err != nil {
			return nil, fmt.Errorf("--pcap: %w", err)
		}
	}
	return f, nil
}

func (f *files) openLog(l *logFile) error {
	if err := f.checkFree(l.path); err != nil {
		return fmt.Errorf("%s: %w", l.flag, err)
	}
	if err := l.open(); err != nil {
		return err
	}
	f.open, f.logs = append(f.open, l), append(f.logs, l)
	if isRegular(l.file) {
		f.taken = append(f.taken, l.path)
	}
	return nil
}

// reopen opens the logs again by their names. A capture cannot be continued in another file.
func (f *files) reopen() (err error) {
	for _, l := range f.logs {
		err = errors.Join(err, l.open())
	}
	return err
}

func (f *files) openCapture(path, kind string) error {
	if err := f.checkFree(path); err != nil {
		return err
	}
	file, size, err := openOutput(path, durable.Capture, durable.Alone)
	if err != nil {
		return err
	}
	f.open = append(f.open, file)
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

func (f *files) checkFree(path string) error {
	for _, own := range f.taken {
		if durable.PartOf(path, own) {
			return fmt.Errorf("%s would spoil %s, which the daemon uses too; name another file", path, own)
		}
	}
	return nil
}

// openOutput opens a file for appending, and gives it mode 0600 even if it was there
// before. A capture needs that too, as S1AP carries K_eNB in the clear, and a log has IMSIs.
func openOutput(path string, kind durable.Kind, use durable.Use) (_ *os.File, size int64, err error) {
	if err := kind.Check(path); err != nil {
		return nil, 0, err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, 0, err
	}
	defer func() {
		if err != nil {
			file.Close()
		}
	}()
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return file, 0, err
	}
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
	flushLog(f.log)
	if f.capture != nil {
		err = f.capture.Flush()
	}
	for _, file := range f.open {
		err = errors.Join(err, file.Close())
	}
	return err
}
