package auth

import (
	"bytes"
	"encoding/hex"
	"iter"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/trace/lru"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

// Carried is keys that one node of the core gave another in the capture: a K_ASME, or a CK and an IK.
type Carried struct {
	// Link is the interface, such as "S6a".
	Link  string
	IMSI  ident.IMSI
	KASME security.KASME
	CK    security.CK
	IK    security.IK
}

// How describes the keys in the key tree.
func (c Carried) How() string { return "as " + c.Link + " carried it" }

// Vector is an authentication vector.
type Vector struct {
	Carried
	XRES []byte
}

// Transfer is a security context that was in use when it passed to another node (TS 29.274 8.38).
type Transfer struct {
	Carried
	Algorithms security.Algorithms
	Next       [2]security.Count // by direction
}

type vectorID struct {
	rand aka.RAND
	autn aka.AUTN
}

// carried is what a keyring has learnt from the capture.
type carried struct {
	vectors   *lru.Map[vectorID, *Vector]
	transfers *lru.Map[ident.IMSI, []*Transfer] // the newest first
	latest    []*Transfer
}

// ForgetCarried drops the keys that an earlier capture gave.
func (k *Keyring) ForgetCarried() { k.carried = carried{} }

// AddVector takes a vector from the capture.
func (k *Keyring) AddVector(rand aka.RAND, autn aka.AUTN, v *Vector) {
	if k.OnVector != nil {
		k.OnVector(rand, autn)
	}
	if k.vectors == nil {
		k.vectors = lru.New[vectorID, *Vector](maxVectors)
	}
	k.vectors.Put(vectorID{rand, autn}, v)
}

// Vector returns the capture's vector for a challenge, or nil.
func (k *Keyring) Vector(rand aka.RAND, autn aka.AUTN) *Vector {
	if k.vectors == nil {
		return nil
	}
	return k.vectors.At(vectorID{rand, autn})
}

// AddTransfer takes a context from the capture.
func (k *Keyring) AddTransfer(t *Transfer) {
	if k.transfers == nil {
		k.transfers = lru.New[ident.IMSI, []*Transfer](maxTransferred)
	}
	newest := func(list []*Transfer, limit int) []*Transfer {
		return append([]*Transfer{t}, list[:min(len(list), limit-1)]...)
	}
	k.transfers.Put(t.IMSI, newest(k.transfers.At(t.IMSI), transfersEach))
	k.latest = newest(k.latest, latestTransfers)
}

// Transfers returns a subscriber's contexts or, if imsi is empty, the latest of anyone's.
func (k *Keyring) Transfers(imsi ident.IMSI) []*Transfer {
	if imsi == "" || k.transfers == nil {
		return k.latest
	}
	return k.transfers.At(imsi)
}

// OrCarried yields pairs, and then those that S3 carried for a subscriber.
func (k *Keyring) OrCarried(imsi ident.IMSI, pairs iter.Seq[Pair]) iter.Seq[Pair] {
	return func(yield func(Pair) bool) {
		for pair := range pairs {
			if !yield(pair) {
				return
			}
		}
		for _, t := range k.Transfers(imsi) {
			if !t.IK.IsZero() && !yield(Pair{CK: t.CK, IK: t.IK, How: t.How(), Source: t.Link, owner: t.IMSI}) {
				return
			}
		}
	}
}

// borrow gives a challenge that no K fits the keys of its vector.
func (c *Challenge) borrow(v *Vector) {
	if c.Genuine || v == nil {
		return
	}
	c.Vector, c.CK, c.IK = v, v.CK, v.IK
	if c.Check.Status == verdict.Unchecked {
		c.Check.Note, c.Check.Excused = c.onlyK(), true
	}
}

func (c *Challenge) onlyK() string {
	return "the vector is the one that " + c.Vector.Link + " carried, and only K can show how it was made"
}

// compare judges RES by the XRES of the capture. It reports false if a K or nothing at all must judge it.
func (c *Challenge) compare(check *verdict.Check, res []byte) bool {
	if c.Vector == nil || len(c.Vector.XRES) == 0 || c.Check.Status != verdict.Unchecked {
		return false
	}
	check.Status, check.Note, check.Excused = verdict.Unchecked, c.onlyK(), true
	for each := c; each != nil; each = each.before {
		if each.Vector != nil && bytes.Equal(res, each.Vector.XRES) {
			each.answered, check.Expected = true, check.Received
			return true
		}
	}
	xres := c.Vector.XRES
	switch {
	case sameButForLength(res, xres):
		check.Expected = hex.EncodeToString(xres)
		c.warnOfLength(check, res, xres)
	case c.answered: // so this answers a later challenge
		*check = Missed().Response(res)
	default:
		c.failed, check.Note, check.Excused, check.Expected = true, "", false, hex.EncodeToString(xres)
		check.Blame(verdict.Because(verdict.WrongKey, "Wrong K or OPc in the SIM: its RES is not the XRES that %s carried.", c.Vector.Link))
	}
	return true
}

// CarriedRoot puts the CK and IK of a challenge's Vector in the key tree.
func (c *Challenge) CarriedRoot(l *verdict.Ledger, m *verdict.Message) (ck, ik *verdict.Key) {
	key := func(name string, secret verdict.Secret) *verdict.Key {
		return l.Key(verdict.Key{Name: name, How: c.Vector.How(), Source: c.Vector.Link, UE: m.UE, Frame: m.Frame, Secret: secret})
	}
	return key("CK", c.CK), key("IK", c.IK)
}
