// Package interrat is what the nodes share when a UE moves between UMTS and LTE:
// mapped identities, the NAS security parameters, the choice of keys (TS 33.401
// clause 9), and the extension that offers a cached context.
package interrat

import (
	"github.com/keyhop/keyhop/internal/node"
)

// Mode is the setting inter-rat-keys: where the LTE keys of a UE from UMTS come from.
type Mode uint8

// The modes.
const (
	Fresh  Mode = iota // CK and IK that no RNC has had
	Cached             // the native EPS context of an earlier visit
	Mapped             // the CK and IK in use
)

func (m Mode) String() string { return [...]string{"fresh", "cached", "mapped"}[m] }

// MarshalText writes what String returns.
func (m Mode) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads a mode's name, in either letter case.
func (m *Mode) UnmarshalText(text []byte) error {
	return node.ReadChoice(m, text, Fresh, Cached, Mapped)
}
