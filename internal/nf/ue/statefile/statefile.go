// Package statefile keeps what a UE remembers while it is off: one file a UE.
package statefile

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/nf/ue/epsnas"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas"
	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/security/aka"
)

const (
	version = 1
	maxSize = 64 << 10
	// maxWriters bounds the files that are open at once.
	maxWriters = 64
)

// State is the content of a file.
type State struct {
	Owner
	USIM aka.USIMState  `json:"usim"`
	EPS  epsnas.Record  `json:"eps"`
	UMTS umtsnas.Record `json:"umts,omitzero"`
}

// Owner is the USIM that a state belongs to.
type Owner struct {
	IMSI ident.IMSI `json:"imsi"`
	// KeyCheck comes from KeyCheck.
	KeyCheck string `json:"key_check"`
}

// KeyCheck tells one USIM's keys from another's without revealing them.
func KeyCheck(a aka.Algorithm) string {
	mac := a.F1(aka.RAND([]byte("keyhop key check")), 0, 0)
	sum := sha256.Sum256(mac[:])
	return hex.EncodeToString(sum[:8])
}

// envelope has a checksum because a changed digit in a COUNT or an SQN would
// still parse, and would let keys be used twice.
type envelope struct {
	Version  int             `json:"version"`
	Checksum string          `json:"sha256"`
	State    json.RawMessage `json:"state"`
}

func checksum(state []byte) string {
	var compact bytes.Buffer
	if json.Compact(&compact, state) != nil {
		return ""
	}
	sum := sha256.Sum256(compact.Bytes())
	return hex.EncodeToString(sum[:])
}

// Read returns the state in a file, or nil if there is no file yet.
func Read(path string, owner Owner) (*State, error) {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("state file %s is not a regular file", path)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("state file: %w", err)
	}
	defer f.Close()
	content, err := io.ReadAll(io.LimitReader(f, maxSize))
	if err != nil {
		return nil, fmt.Errorf("state file: %w", err)
	}
	s, err := parse(content, owner)
	if err != nil {
		return nil, fmt.Errorf("state file %s %w", path, err)
	}
	return s, nil
}

// parse never quotes the content, which holds a key.
func parse(content []byte, owner Owner) (*State, error) {
	const remedy = "; name another file, or delete it to start as a new USIM"
	var e envelope
	var s State
	switch {
	case json.Unmarshal(bytes.TrimPrefix(content, []byte("\ufeff")), &e) != nil || e.Version < 1:
		return nil, errors.New("is damaged, or is not a UE's state" + remedy)
	case e.Version > version:
		return nil, fmt.Errorf("has format version %d, from a newer release; this one reads version %d", e.Version, version)
	case e.Checksum != checksum(e.State) || json.Unmarshal(e.State, &s) != nil:
		return nil, errors.New("is damaged: its content does not match its checksum" + remedy)
	case s.IMSI != owner.IMSI:
		return nil, fmt.Errorf("belongs to IMSI %s, not %s%s", s.IMSI, owner.IMSI, remedy)
	case s.KeyCheck != owner.KeyCheck:
		return nil, errors.New("belongs to a USIM with another key" + remedy)
	}
	return &s, nil
}

func format(s State) ([]byte, error) {
	state, err := json.Marshal(s)
	if err != nil {
		return nil, err
	}
	content, err := json.Marshal(envelope{version, checksum(state), state})
	return append(content, '\n'), err
}

// Write replaces a file in one step, with mode 0600, and waits for the disk.
func Write(path string, s State) error {
	content, err := format(s)
	if err == nil {
		err = durable.Replace(path, content)
	}
	if err != nil {
		return fmt.Errorf("state file %s cannot be written: %w", path, err)
	}
	return nil
}
