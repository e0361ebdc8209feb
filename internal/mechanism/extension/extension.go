// Package extension lets a node learn which of Keyhop's extensions a peer runs.
//
// Some stacks cannot decode an unknown IE, whatever its criticality, so an
// extension goes into a standard message only towards a peer that has announced
// it. The node that opened the association announces in a Private Message after
// set-up, and the other answers in kind. A node that is not asked says nothing.
package extension

import (
	"iter"
	"strings"

	"github.com/keyhop/keyhop/internal/node"
)

// Set is a set of extensions. Its value is the first octet of an announcement.
type Set uint8

// The extensions. A radio node announces the last two for its UEs as well, which
// are Keyhop's own because the air link is.
const (
	CellBound  Set = 0x80 >> iota // next-hop=cell-bound
	DetachAuth                    // termination-auth in NAS
	InterRAT                      // inter-rat-keys
)

// settings names each extension for the setting that turns it on.
var settings = []string{"next-hop", "termination-auth", "inter-rat-keys"}

// If returns s if on, and otherwise the empty set.
func (s Set) If(on bool) Set {
	if on {
		return s
	}
	return 0
}

// each yields the members of s that this release knows, with their settings.
func (s Set) each() iter.Seq2[Set, string] {
	return func(yield func(Set, string) bool) {
		for i, setting := range settings {
			if member := CellBound >> i; s&member != 0 && !yield(member, setting) {
				return
			}
		}
	}
}

func (s Set) String() string {
	var names []string
	for _, setting := range s.each() {
		names = append(names, setting)
	}
	return strings.Join(names, ",")
}

// MarshalText lists the members' settings, with commas between them.
func (s Set) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// Fallback is the setting fallback: what a node does with a peer that lacks a guard.
type Fallback uint8

// The values of the setting.
const (
	Allow  Fallback = iota // serve it as 3GPP says, and report that once
	Refuse                 // do not serve it
)

func (f Fallback) String() string { return [...]string{"allow", "refuse"}[f] }

// MarshalText writes the setting's value.
func (f Fallback) MarshalText() ([]byte, error) { return []byte(f.String()), nil }

// UnmarshalText reads "allow" or "refuse".
func (f *Fallback) UnmarshalText(text []byte) error { return node.ReadChoice(f, text, Allow, Refuse) }
