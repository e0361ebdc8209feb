package s6a

import (
	"hash/fnv"

	"github.com/keyhop/keyhop/codec/ident"
)

// Withdrawals lets a node see that a vector which it holds outside any subscriber's record, as
// in a challenge that is still unanswered, has been withdrawn. IMSIs share the counters, so the
// table never grows, and at worst a UE is challenged once more than it had to be.
type Withdrawals [4096]Epoch

// Epoch changes at each withdrawal of a subscriber's keys.
type Epoch uint32

// Epoch returns a subscriber's present one.
func (w *Withdrawals) Epoch(imsi ident.IMSI) Epoch { return *w.counter(imsi) }

// Note starts a new epoch.
func (w *Withdrawals) Note(imsi ident.IMSI) { *w.counter(imsi)++ }

func (w *Withdrawals) counter(imsi ident.IMSI) *Epoch {
	hash := fnv.New32a()
	hash.Write([]byte(imsi))
	return &w[hash.Sum32()%uint32(len(w))]
}
