package epsnas

import (
	"encoding/binary"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/iphost"
	"github.com/keyhop/keyhop/internal/node"
)

// This file is the protocol configuration options of a PDN connection (TS 24.301 6.6.1).

// Authentication is how the UE gives its user name and password.
type Authentication string

// The protocols.
const (
	PAP  Authentication = "pap"
	CHAP Authentication = "chap"
)

// UnmarshalText reads pap or chap.
func (a *Authentication) UnmarshalText(text []byte) error { return node.ReadChoice(a, text, PAP, CHAP) }

// Password is text that prints redacted.
type Password string

func (p Password) String() string {
	if p == "" {
		return ""
	}
	return "[redacted]"
}

func (c *Config) hasCredentials() bool { return c.Username != "" || c.Password != "" }

// options returns the values of a request's two IEs, of which one is nil. The password is only for a ciphered message.
func (u *UE) options(kind iphost.PDNType, ciphered bool) (_ nas.PCO, extended []byte) {
	var options nas.PCO
	if ciphered && u.cfg.hasCredentials() {
		options = u.credentials()
	}
	options = append(options, kind.PCORequest()...)
	for _, id := range models[u.cfg.Profile].options {
		options = append(options, nas.PCOOption{ID: id})
	}
	if u.cfg.PCSCF && kind&iphost.IPv4 != 0 {
		options = append(options, nas.PCOOption{ID: nas.PCOPCSCFv4})
	}
	if u.cfg.PCSCF && kind&iphost.IPv6 != 0 {
		options = append(options, nas.PCOOption{ID: nas.PCOPCSCFv6})
	}
	// Only an accept says whether the network knows the extended IE.
	if u.cfg.ExtendedPCO && (u.state == RegisteredInitiated || u.features.Has(eps.NetworkExtendedPCO)) {
		return nil, options.Extended(nas.Uplink)
	}
	return options, nil
}

func (u *UE) credentials() nas.PCO {
	id := byte(u.Env.Rand.Uint64())
	if u.cfg.Auth != CHAP {
		return nas.NewPAPRequest(id, u.cfg.Username, string(u.cfg.Password))
	}
	var challenge [16]byte
	binary.BigEndian.PutUint64(challenge[:], u.Env.Rand.Uint64())
	binary.BigEndian.PutUint64(challenge[8:], u.Env.Rand.Uint64())
	return nas.NewCHAPRequest(id, u.cfg.Username, string(u.cfg.Password), challenge)
}

// optionsIn returns the network's answer, from whichever IE has it.
func optionsIn(m *eps.ActivateDefaultBearerRequest) nas.PCO {
	if m.ExtendedPCO != nil {
		if options, err := nas.DecodeExtendedPCO(nas.Downlink, m.ExtendedPCO); err == nil {
			return options
		}
	}
	return m.PCO
}
