package epsnas

import (
	"slices"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node"
)

// Profile is a kind of terminal, whose requests the UE imitates.
type Profile string

// The profiles.
const (
	Plain   Profile = "plain"
	Phone   Profile = "phone"
	NRPhone Profile = "nr-phone"
	Modem   Profile = "modem"
)

// UnmarshalText reads a profile's name, in either letter case.
func (p *Profile) UnmarshalText(text []byte) error {
	return node.ReadChoice(p, text, Plain, Phone, NRPhone, Modem)
}

// model is what a kind of terminal says of itself, beyond its EPS algorithms.
type model struct {
	capability   []byte // the UE network capability from its third octet on
	msCapability nas.MSNetworkCapability
	nrAlgorithms []byte // the UE additional security capability
	drx          []byte
	classmark2   []byte
	codecs       []byte
	// voice is nil for a terminal that has no calls.
	voice *eps.VoicePreference
	// options are the containers that it asks for with each PDN connection.
	options []nas.PCOID
}

// The containers that terminals send, and that ask for nothing which the UE uses.
const (
	pcoBearerControl  nas.PCOID = 0x0005
	pcoAddressByNAS   nas.PCOID = 0x000a
	pcoLocalAddresses nas.PCOID = 0x0011
)

// models has the values of a VoLTE phone, an EN-DC phone and a USB modem in public captures.
var models = map[Profile]model{
	Phone: {
		capability: []byte{0x00, 0x00, 0x11}, drx: []byte{0x10, 0x04},
		classmark2: []byte{0x33, 0x58, 0xa2}, codecs: []byte{0x04, 0x02, 0x60, 0x00, 0x00, 0x02, 0x1f, 0x00},
		voice:   &eps.VoicePreference{Domain: eps.VoiceIMSPreferred},
		options: []nas.PCOID{pcoAddressByNAS},
	},
	NRPhone: {
		capability: []byte{0xc0, 0x40, 0x10, 0x00, 0x10}, drx: []byte{0x0a, 0x00},
		msCapability: nas.MSNetworkCapability{0xe5, 0xe0, 0x34, 0x01}, nrAlgorithms: []byte{0xf0, 0x00, 0x70, 0x00},
		classmark2: []byte{0x57, 0x58, 0xa6},
		voice:      &eps.VoicePreference{Domain: eps.VoiceCSOnly},
		options:    []nas.PCOID{pcoAddressByNAS, pcoBearerControl, pcoLocalAddresses},
	},
	Modem: {options: []nas.PCOID{pcoAddressByNAS}},
}

// WithProfile returns c with the settings that its profile, and its other settings, imply.
func (c Config) WithProfile() Config {
	switch c.Profile {
	case Phone, NRPhone:
		c.VoiceCentric, c.ESMInformation = true, true
	case Modem:
		if c.Username == "" && c.Password == "" {
			c.Username, c.Password = "user", "pass"
		}
	}
	if c.Emergency { // TS 24.301 5.5.1.2.2, 5.3.11, 5.3.12
		c.VoiceCentric, c.Combined, c.PSM, c.EDRXCycle = false, false, false, 0
	}
	c.Combined = c.Combined || c.VoiceCentric
	return c
}

// NetworkCapability returns what the UE tells an MME, or an SGSN for an MME.
func (c *Config) NetworkCapability() eps.UENetworkCapability {
	capability := eps.NewUENetworkCapability(eps.Algorithms(c.Ciphering...), eps.Algorithms(c.Integrity...))
	capability = slices.Concat(capability, models[c.Profile].capability)
	if c.ExtendedPCO {
		return capability.With(eps.UEExtendedPCO)
	}
	return capability
}

// voicePreference returns nil for a UE that does not say.
func (c *Config) voicePreference() *eps.VoicePreference {
	if !c.VoiceCentric {
		return nil
	}
	if p := models[c.Profile].voice; p != nil {
		return p
	}
	return &eps.VoicePreference{Domain: eps.VoiceCSOnly}
}

// describeInAttach adds what the terminal says of itself and asks for (TS 24.301 8.2.4).
func (c *Config) describeInAttach(r *eps.AttachRequest) {
	m := models[c.Profile]
	r.MSNetworkCapability, r.AdditionalSecurityCapability, r.DRX = m.msCapability, m.nrAlgorithms, m.drx
	r.T3324, r.T3412Extended, r.ExtendedDRX = c.powerSavingRequest()
	if c.Combined {
		r.Classmark2, r.SupportedCodecs = m.classmark2, m.codecs
	}
	if p := c.voicePreference(); p != nil {
		r.VoiceDomainPreference = p.Encode()
	}
	if c.Emergency {
		r.Type = eps.AttachEmergency
	}
}

// describeInUpdate does the same for an update. A periodic one leaves the capabilities out (8.2.29).
func (c *Config) describeInUpdate(r *eps.TrackingAreaUpdateRequest) {
	m := models[c.Profile]
	r.T3324, r.T3412Extended, r.ExtendedDRX = c.powerSavingRequest()
	if r.Type.Kind == eps.UpdatePeriodic {
		return
	}
	r.MSNetworkCapability, r.AdditionalSecurityCapability = m.msCapability, m.nrAlgorithms
	if c.Combined {
		r.Classmark2, r.SupportedCodecs = m.classmark2, m.codecs
	}
	if p := c.voicePreference(); p != nil {
		r.VoiceDomainPreference = p.Encode()
	}
}
