package ue

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

// Subscriber is what a USIM is made with. top or topc makes it a TUAK USIM.
type Subscriber struct {
	IMSI           ident.IMSI    `yaml:"imsi" help:"the subscriber; with several UEs, the first"`
	K              security.K    `yaml:"k" help:"the subscriber's key"`
	OPc            security.OPc  `yaml:"opc" help:"Milenage OPc"`
	OP             security.OP   `yaml:"op" help:"Milenage OP, in place of opc"`
	TOPc           security.TOPc `yaml:"topc" help:"TUAK TOPc, in place of opc"`
	TOP            security.TOP  `yaml:"top" help:"TUAK TOP, in place of opc"`
	TUAKRESBits    int           `yaml:"tuak-res-bits" help:"length of TUAK's RES: 32, 64 or 128; 0 means 64"`
	TUAKIterations int           `yaml:"tuak-iterations" help:"TUAK's Keccak iterations; 0 means 1"`
	SQN            aka.SQN       `yaml:"sqn" help:"highest sequence number that a new USIM has accepted, in hexadecimal"`
}

// USIM is the identity and the functions of a UE that has keys of its own.
type USIM struct {
	IMSI      ident.IMSI
	Functions aka.Algorithm
}

// testSubscriber has the keys of TS 35.208 test set 1.
func testSubscriber() Subscriber {
	k, _ := security.ParseKey[security.K]("465b5ce8b199b49faa5f0a2ee238a6bc")
	opc, _ := security.ParseKey[security.OPc]("cd63cb71954a9f4e48a5994e37a02baf")
	return Subscriber{IMSI: "001010000000001", K: k, OPc: opc}
}

// algorithm returns the USIM's functions. Any other operator key displaces the default OPc.
func (c *Subscriber) algorithm() (_ aka.Algorithm, err error) {
	given := 0
	for _, absent := range []bool{c.OPc.IsZero() || c.OPc == testSubscriber().OPc, c.OP.IsZero(), c.TOPc.IsZero(), c.TOP.IsZero()} {
		if !absent {
			given++
		}
	}
	opc, topc, options := c.OPc, c.TOPc, aka.TUAKOptions{RESBits: c.TUAKRESBits, Iterations: c.TUAKIterations}
	switch {
	case c.K.IsZero():
		return nil, errors.New("k is missing")
	case given > 1, given == 0 && opc.IsZero():
		return nil, errors.New("give exactly one of opc, op, topc and top")
	case !c.OP.IsZero():
		opc, err = aka.DeriveOPc(c.K, c.OP)
	case !c.TOP.IsZero():
		topc, err = aka.DeriveTOPc(c.K, c.TOP, options)
	}
	switch {
	case err != nil:
		return nil, err
	case !topc.IsZero():
		return aka.NewTUAK(c.K, topc, options)
	}
	return aka.NewMilenage(c.K, opc)
}
