// Package keylog is the opt-in record of every key that a node has held: one
// JSON object a line.
package keylog

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
)

const version = 1

// Name says which key of TS 33.401 6.2 an entry holds.
type Name string

// The keys that nodes log.
const (
	KASME    Name = "k_asme"
	KNASEnc  Name = "k_nas_enc"
	KNASInt  Name = "k_nas_int"
	KeNB     Name = "k_enb"
	KeNBStar Name = "k_enb_star" // derived for a handover's target cell
	NH       Name = "nh"
	KRRCEnc  Name = "k_rrc_enc"
	KRRCInt  Name = "k_rrc_int"
	KUPEnc   Name = "k_up_enc"
)

// Entry is one key, with what the node knew of its use.
type Entry struct {
	Name Name       `json:"name"`
	Hex  string     `json:"key"`
	IMSI ident.IMSI `json:"imsi,omitempty"`
	// RNTI is the UEId of the air frames that the key belongs to.
	RNTI ident.CRNTI `json:"rnti,omitempty"`
	// Algorithm is what a traffic key is for, such as "eea2".
	Algorithm string `json:"algorithm,omitempty"`
	// Inherited marks keys that came by handover or re-establishment, with no
	// security mode command.
	Inherited bool `json:"inherited,omitempty"`
}

type line struct {
	Version int `json:"v"`
	Entry
}

// Log takes entries. The nil Log keeps nothing.
type Log func(Entry)

// Key is a secret that can be asked for its digits.
type Key interface{ Hex() string }

// Add logs key, described by about.
func (l Log) Add(name Name, key Key, about Entry) {
	if l != nil {
		about.Name, about.Hex = name, key.Hex()
		l(about)
	}
}

// To returns a Log that writes each entry to w at once, and reports failures.
func To(w io.Writer, failed func(error)) Log {
	return func(e Entry) {
		if err := json.NewEncoder(w).Encode(line{version, e}); err != nil {
			failed(err)
		}
	}
}

// opening is how To begins every entry.
const opening = `{"v":`

// Begins reports whether a key log may start with head, even if its first line is torn.
func Begins(head []byte) bool {
	start := fmt.Appendf(nil, `%s%d,"name":"`, opening, version)
	first, _, _ := bytes.Cut(head, []byte("\n"))
	return bytes.Contains(head, start) || len(first) > 0 && bytes.HasPrefix(start, first)
}

// Read returns the entries of a key log. It passes over what a kill, a full disk
// or a power cut has torn, and finds an entry that was appended to a torn one.
func Read(r io.Reader) ([]Entry, error) {
	text, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	var entries []Entry
	number, firstTorn := 0, 0
	for raw := range bytes.Lines(text) {
		number++
		for _, piece := range pieces(raw) {
			var l line
			switch {
			case json.Unmarshal(piece, &l) != nil:
				firstTorn = cmp.Or(firstTorn, number)
			case l.Version != version:
				return nil, fmt.Errorf("line %d has format version %d; this release reads version %d", number, l.Version, version)
			default:
				entries = append(entries, l.Entry)
			}
		}
	}
	if firstTorn > 0 && len(entries) == 0 && !Begins(text) {
		return nil, fmt.Errorf("line %d is not a key log entry", firstTorn)
	}
	return entries, nil
}

// pieces cuts a line before each entry's opening. A power cut can leave zeros in place of what was written last.
func pieces(raw []byte) (all [][]byte) {
	for {
		raw = bytes.Trim(raw, "\x00 \t\r\n")
		if len(raw) == 0 {
			slices.Reverse(all)
			return all
		}
		last := max(bytes.LastIndex(raw, []byte(opening)), 0)
		all, raw = append(all, raw[last:]), raw[:last]
	}
}
