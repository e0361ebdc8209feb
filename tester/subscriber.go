package tester

import (
	"encoding"
	"encoding/binary"
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

// Subscriber is what a USIM and its HSS share.
type Subscriber struct {
	IMSI ident.IMSI
	Keys aka.Algorithm
}

// NewSubscriber returns one with Milenage. K and OPc are 32 hexadecimal digits each.
func NewSubscriber(t T, imsi, k, opc string) Subscriber {
	t.Helper()
	var s Subscriber
	var key security.K
	var variant security.OPc
	for _, field := range []struct {
		name, text string
		into       encoding.TextUnmarshaler
	}{{"IMSI", imsi, &s.IMSI}, {"K", k, &key}, {"OPc", opc, &variant}} {
		if err := field.into.UnmarshalText([]byte(field.text)); err != nil {
			t.Fatalf("the subscriber's %s: %v", field.name, err)
		}
	}
	milenage, err := aka.NewMilenage(key, variant)
	if err != nil {
		t.Fatalf("the subscriber's keys: %v", err)
	}
	s.Keys = milenage
	return s
}

// TestSubscriber returns the subscriber of PLMN 001/01 whose IMSI ends in a number, with
// the keys of TS 35.208 test set 1. Keyhop's cores serve number 1 by default.
func TestSubscriber(number int) Subscriber {
	// These constants are valid, so nothing here fails.
	k, _ := security.ParseKey[security.K]("465b5ce8b199b49faa5f0a2ee238a6bc")
	opc, _ := security.ParseKey[security.OPc]("cd63cb71954a9f4e48a5994e37a02baf")
	milenage, _ := aka.NewMilenage(k, opc)
	return Subscriber{ident.IMSI(fmt.Sprintf("00101%010d", number)), milenage}
}

// challenge steps an SQN, and returns a RAND for it.
func (n *Network) challenge(sqn *aka.SQN) aka.RAND {
	n.Helper()
	var err error
	*sqn, err = sqn.Next()
	n.Must(err)
	return n.newRAND()
}

func (n *Network) newRAND() (random aka.RAND) {
	binary.BigEndian.PutUint64(random[:], n.random.Uint64())
	binary.BigEndian.PutUint64(random[8:], n.random.Uint64())
	return random
}

// USIM returns a USIM that has accepted sequence numbers up to highest.
func (s Subscriber) USIM(highest aka.SQN) *aka.USIM { return aka.NewUSIM(s.Keys, highest) }
