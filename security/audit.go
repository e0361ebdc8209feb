package security

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"sync"
)

// Fingerprint tells keys apart without revealing them.
type Fingerprint [8]byte

func (f Fingerprint) String() string { return hex.EncodeToString(f[:]) }

// MarshalText writes hexadecimal digits.
func (f Fingerprint) MarshalText() ([]byte, error) { return []byte(f.String()), nil }

// Fingerprint returns the start of a hash of the key.
func (s secret[A]) Fingerprint() Fingerprint {
	sum := sha256.Sum256(append([]byte("keyhop fingerprint"), s.Bytes()...))
	return Fingerprint(sum[:8])
}

// Purpose is what a key is used for.
type Purpose string

// The purposes.
const (
	NASIntegrity Purpose = "nas-int"
	NASCiphering Purpose = "nas-enc"
	RRCIntegrity Purpose = "rrc-int"
	RRCCiphering Purpose = "rrc-enc"
	UPCiphering  Purpose = "up-enc"
	// UTRANIntegrity is IK on RRC messages. Its Bearer is the radio bearer's identity.
	UTRANIntegrity Purpose = "utran-int"
	// UTRANCiphering is CK on RLC PDUs.
	UTRANCiphering Purpose = "utran-enc"
)

// Use is one use of a key by a sender. No Use may protect two different messages.
type Use struct {
	Key     Fingerprint
	Purpose Purpose
	Input
	Fresh Fresh // for UTRANIntegrity; otherwise zero
}

func (u Use) String() string {
	return fmt.Sprintf("%s key %v, bearer %d, %v, COUNT %d", u.Purpose, u.Key, u.Bearer, u.Direction, u.Count)
}

// Audit is called each time that a context computes a MAC for sending, or
// ciphers. message is the algorithm's input, and is valid only during the call.
type Audit func(use Use, message []byte)

// Recorder finds uses that protect two different messages. Give its Record
// method to every context of a simulation as their [Audit]. It keeps a hash for
// each use for ever, so it is not for daemons. The zero value is ready, and it
// is safe for concurrent use.
type Recorder struct {
	mu     sync.Mutex
	seen   map[Use][sha256.Size]byte
	reused []Use
}

// Record notes a use. Protecting the same message again is not a reuse.
func (r *Recorder) Record(use Use, message []byte) {
	sum := sha256.Sum256(message)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.seen == nil {
		r.seen = make(map[Use][sha256.Size]byte)
	}
	if first, ok := r.seen[use]; !ok {
		r.seen[use] = sum
	} else if first != sum {
		r.reused = append(r.reused, use)
	}
}

// Reused returns each use that protected a second message, in order.
func (r *Recorder) Reused() []Use {
	r.mu.Lock()
	defer r.mu.Unlock()
	return append([]Use(nil), r.reused...)
}

// Err describes the first reuse, or returns nil if there was none.
func (r *Recorder) Err() error {
	if reused := r.Reused(); len(reused) > 0 {
		return fmt.Errorf("%v protected two different messages (%d reuses in all)", reused[0], len(reused))
	}
	return nil
}
