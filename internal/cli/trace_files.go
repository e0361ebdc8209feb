package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/node/durable"
)

// drafts are output files. Each takes its name only once the trace has run, so a
// failure leaves what was there.
type drafts struct {
	inputs []string
	files  []draft
}

type draft struct {
	*os.File
	final string // empty for a device or pipe, which is written directly
}

func (d *drafts) create(path string, kind durable.Kind, private bool) (io.Writer, error) {
	for _, input := range d.inputs {
		if input != "" && durable.Same(path, input) {
			return nil, fmt.Errorf("%s is also an input", path)
		}
	}
	for _, other := range d.files {
		if other.final != "" && durable.Same(path, other.final) {
			return nil, fmt.Errorf("%s is also another output", path)
		}
	}
	if err := kind.CheckIdle(path); err != nil {
		return nil, err
	}
	existing, err := os.Stat(path)
	out := draft{final: path}
	if err == nil && !existing.Mode().IsRegular() {
		out.final = ""
		out.File, err = os.OpenFile(path, os.O_WRONLY, 0)
	} else {
		out.File, err = os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("cannot write %s: %w", path, cause.Err)
	}
	d.files = append(d.files, out)
	if !private && out.final != "" {
		err = out.Chmod(0o644)
	}
	return out, err
}

func (d *drafts) keep() error {
	for _, f := range d.files {
		if err := f.Close(); err != nil {
			return err
		}
		if f.final != "" {
			if err := os.Rename(f.Name(), f.final); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *drafts) discard() {
	for _, f := range d.files {
		f.Close()
		if f.final != "" {
			_ = os.Remove(f.Name()) // it is gone if it was kept
		}
	}
}

// progress draws a bar on a terminal while large captures are read.
type progress struct {
	w           io.Writer // nil if there is no terminal
	read, total int64
	due         time.Time
	shown       bool
}

const progressInterval = 200 * time.Millisecond

func newProgress(w io.Writer) *progress {
	if !onTerminal(w) {
		w = nil
	}
	return &progress{w: w, due: time.Now().Add(progressInterval)}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(b []byte) (int, error) { return f(b) }

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(b []byte) (int, error) { return f(b) }

func (p *progress) watch(file *os.File) io.Reader {
	if info, err := file.Stat(); err == nil {
		p.total += info.Size()
	}
	return readerFunc(func(b []byte) (int, error) {
		n, err := file.Read(b)
		p.read += int64(n)
		if p.w != nil && p.total > 0 && time.Now().After(p.due) {
			p.draw()
		}
		return n, err
	})
}

func (p *progress) draw() {
	const width = 30
	share := min(float64(p.read)/float64(p.total), 1)
	full := int(share * width)
	fmt.Fprintf(p.w, "\r%s%s %3.0f%% of %d MB\x1b[K", strings.Repeat("█", full), strings.Repeat("░", width-full), 100*share, p.total/1e6)
	p.shown, p.due = true, time.Now().Add(progressInterval)
}

func (p *progress) clear() {
	if p.shown {
		p.shown = false
		fmt.Fprint(p.w, "\r\x1b[K")
	}
}

// beside wraps out so that it writes whole lines, and clears the progress bar before each.
func (p *progress) beside(out io.Writer) io.Writer {
	if p.w == nil || !onTerminal(out) {
		return out
	}
	rest := ""
	return writerFunc(func(b []byte) (int, error) {
		p.clear()
		text := rest + string(b)
		end := strings.LastIndexByte(text, '\n') + 1
		rest = text[end:]
		_, err := io.WriteString(out, text[:end])
		return len(b), err
	})
}
