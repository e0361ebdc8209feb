// Package parkfile keeps an MME's parking key and its subscribers' counters in a
// file, so that a container opens at most once, across restarts too.
//
// The file is text. Its first line is "keyhop-parking 1 KEY"; each later line is
// "IMSI COUNTER", and the highest counter of an IMSI holds.
package parkfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/parking"
)

const (
	magic   = "keyhop-parking"
	version = "1"
	// slack is how many outdated lines the file may have, beyond one for each subscriber.
	slack = 4096
)

// File is an open parking file. Its user keeps other processes off it.
type File struct {
	path     string
	random   io.Reader
	key      parking.Key
	counters map[ident.IMSI]parking.Counter
	lines    int
	torn     bool // a write failed, so the last line may be incomplete
}

// Open reads a file, or makes one with a new key.
func Open(path string, random io.Reader) (*File, error) {
	f := &File{path: path, random: random, counters: map[ident.IMSI]parking.Counter{}}
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		f.key, err = parking.NewKey(random)
	} else if err == nil {
		err = f.parse(string(text))
	}
	if err == nil {
		err = f.rewrite()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

// parse refuses a file with a faulty line, as a lost counter would let an old container open.
// An unfinished last line is from a crash, before which nothing relied on it.
func (f *File) parse(text string) (err error) {
	lines := strings.Split(strings.TrimPrefix(text, "\ufeff"), "\n")
	header := strings.Fields(lines[0])
	switch {
	case len(header) < 2 || header[0] != magic:
		return errors.New("it is not a parking file")
	case header[1] != version:
		return fmt.Errorf("it has version %.20s; only %s is known", header[1], version)
	}
	if f.key, err = security.ParseKey[parking.Key](strings.Join(header[2:], "")); err != nil {
		return fmt.Errorf("line 1: %w", err)
	}
	for i := 1; i < len(lines)-1; i++ {
		name, number, _ := strings.Cut(strings.TrimSpace(lines[i]), " ")
		imsi, badIMSI := ident.ParseIMSI(name)
		counter, badCounter := strconv.ParseUint(number, 10, 63)
		if badIMSI != nil || badCounter != nil {
			return fmt.Errorf("line %d must be an IMSI and a counter; deleting the file only has parked UEs authenticated again", i+1)
		}
		f.counters[imsi] = max(f.counters[imsi], parking.Counter(counter))
	}
	return nil
}

// Park seals a context, which must protect nothing afterwards.
func (f *File) Park(imsi ident.IMSI, context parking.Context) ([]byte, error) {
	if err := f.advance(imsi); err != nil {
		return nil, err
	}
	return parking.Seal(f.random, f.key, imsi, f.counters[imsi], context)
}

// Unpark opens a container, which is stale from then on.
func (f *File) Unpark(imsi ident.IMSI, container []byte) (parking.Context, error) {
	context, err := parking.Open(f.key, imsi, f.counters[imsi], container)
	if err == nil {
		err = f.advance(imsi)
	}
	if err != nil {
		return parking.Context{}, err
	}
	return context, nil
}

// Revoke makes a subscriber's container stale, if it ever had one.
func (f *File) Revoke(imsi ident.IMSI) error {
	if f.counters[imsi] == 0 {
		return nil
	}
	return f.advance(imsi)
}

// advance has the next counter on disk before it returns.
func (f *File) advance(imsi ident.IMSI) (err error) {
	f.counters[imsi]++
	f.lines++
	if f.torn || f.lines > 2*len(f.counters)+slack {
		err = f.rewrite()
	} else {
		err = durable.Append(f.path, fmt.Appendf(nil, "%s %d\n", imsi, f.counters[imsi]))
	}
	f.torn = err != nil
	return err
}

// rewrite replaces the file in one step.
func (f *File) rewrite() error {
	text := fmt.Appendf(nil, "%s %s %s\n", magic, version, f.key.Hex())
	for _, imsi := range slices.Sorted(maps.Keys(f.counters)) {
		text = fmt.Appendf(text, "%s %d\n", imsi, f.counters[imsi])
	}
	f.lines = len(f.counters)
	return durable.Replace(f.path, text)
}
