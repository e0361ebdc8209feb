package provision

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

// Entry is a subscriber as a user writes it: in a configuration, a CSV row or
// the flags of `keyhop sub add`. Zero fields take their defaults.
type Entry struct {
	IMSI           ident.IMSI    `yaml:"imsi" help:"the subscriber's identity, or the first of count"`
	MSISDN         PhoneNumber   `yaml:"msisdn" help:"phone number, with its country code, or the first of count; none if unset"`
	K              security.K    `yaml:"k" help:"subscriber key, in hex"`
	OPc            security.OPc  `yaml:"opc" help:"Milenage's operator constant bound to K, in hex"`
	OP             security.OP   `yaml:"op" help:"Milenage's operator constant, in place of opc"`
	TOPc           security.TOPc `yaml:"topc" help:"TUAK's operator constant bound to K, in hex"`
	TOP            security.TOP  `yaml:"top" help:"TUAK's operator constant, in place of topc"`
	Algorithm      Algorithm     `yaml:"algorithm" help:"milenage, tuak or xor; if unset, the one whose constant is given"`
	AMF            aka.AMF       `yaml:"amf" help:"authentication management field, in hex; 8000 if unset"`
	SQN            aka.SQN       `yaml:"sqn" help:"last sequence number used, in hex"`
	APN            APNs          `yaml:"apn" help:"allowed APNs, the default first and * for any other; all if unset"`
	IP             Addresses     `yaml:"ip" help:"static IPv4 address, IPv6 address or both, on the default APN"`
	PDNType        PDNType       `yaml:"pdn-type" help:"ipv4, ipv6 or ipv4v6, which is the default"`
	QCI            QCI           `yaml:"qci" help:"QoS class of default bearers; 9 if unset"`
	Uplink         BitRate       `yaml:"ambr-up" help:"highest uplink bit rate, such as 50M; 1G if unset"`
	Downlink       BitRate       `yaml:"ambr-down" help:"highest downlink bit rate; 1G if unset"`
	Barring        Barring       `yaml:"barring" help:"what the subscriber may not use: data, calls, nr or all; none if unset"`
	TUAKRESBits    Number        `yaml:"tuak-res-bits" help:"length of TUAK's RES: 32, 64 or 128; 64 if unset"`
	TUAKIterations Number        `yaml:"tuak-iterations" help:"TUAK's Keccak iterations; 1 if unset"`
	Count          Number        `yaml:"count" help:"how many subscribers, with consecutive IMSIs and MSISDNs and the same keys"`
}

const (
	defaultQCI     = 9
	defaultBitRate = 1_000_000_000
)

// FieldError is a fault in one field of an Entry.
type FieldError struct {
	Field string
	Err   error
}

func (e *FieldError) Error() string { return e.Field + ": " + e.Err.Error() }
func (e *FieldError) Unwrap() error { return e.Err }

func faultIn(field, format string, args ...any) error {
	return &FieldError{field, fmt.Errorf(format, args...)}
}

// Validate returns a *FieldError for the first fault of e.
func (e Entry) Validate() error {
	_, err := e.first()
	return err
}

// Expand returns the Count subscribers that e stands for.
func (e Entry) Expand() ([]Subscriber, error) {
	s, err := e.first()
	if err != nil {
		return nil, err
	}
	all := make([]Subscriber, max(e.Count, 1))
	for i := range all {
		s.IMSI, s.MSISDN = plus(e.IMSI, Number(i)), plus(ident.MSISDN(e.MSISDN), Number(i))
		all[i] = s
	}
	return all, nil
}

// plus counts on from an identity, if there is one.
func plus[Digits ~string](first Digits, offset Number) Digits {
	if first == "" {
		return ""
	}
	n, _ := strconv.ParseUint(string(first), 10, 64)
	return Digits(fmt.Sprintf("%0*d", len(first), n+uint64(offset)))
}

func (e Entry) first() (s Subscriber, err error) {
	s = Subscriber{
		IMSI:    e.IMSI,
		MSISDN:  ident.MSISDN(e.MSISDN),
		Barring: e.Barring,
		AMF:     cmp.Or(e.AMF, aka.SeparationBit),
		SQN:     e.SQN,
		APNs:    e.APN,
		PDNType: cmp.Or(e.PDNType, IPv4v6),
		Static:  Static(e.IP),
		QCI:     uint8(cmp.Or(e.QCI, defaultQCI)),
		AMBR:    eps.AMBR{Uplink: uint64(cmp.Or(e.Uplink, defaultBitRate)), Downlink: uint64(cmp.Or(e.Downlink, defaultBitRate))},
	}
	_, imsiErr := ident.ParseIMSI(string(e.IMSI))
	switch {
	case e.IMSI == "":
		return s, faultIn("imsi", "it is missing")
	case imsiErr != nil:
		return s, &FieldError{"imsi", imsiErr}
	case e.Count > MaxBatch:
		return s, faultIn("count", "the limit is %d", MaxBatch)
	case e.Count > 1 && len(plus(e.IMSI, e.Count-1)) > len(e.IMSI):
		return s, faultIn("count", "the last IMSI would have more digits than the first")
	case e.Count > 1 && len(plus(e.MSISDN, e.Count-1)) > len(e.MSISDN):
		return s, faultIn("count", "the last MSISDN would have more digits than the first")
	case e.Count > 1 && s.Static != Static{}:
		return s, faultIn("ip", "subscribers cannot share a static address; leave count out")
	case s.IPv4.IsValid() && s.PDNType == IPv6, s.IPv6.IsValid() && s.PDNType == IPv4:
		return s, faultIn("ip", "pdn-type %s does not allow this address", s.PDNType)
	}
	s.Credentials, err = e.credentials()
	return s, err
}

func (e Entry) credentials() (c Credentials, err error) {
	c = Credentials{Algorithm: e.Algorithm, K: e.K}
	hasOP, hasTOP := !e.OP.IsZero() || !e.OPc.IsZero(), !e.TOP.IsZero() || !e.TOPc.IsZero()
	if hasTOP {
		c.Algorithm = cmp.Or(c.Algorithm, TUAK)
	}
	switch c.Algorithm = cmp.Or(c.Algorithm, Milenage); {
	case e.K.IsZero():
		return c, faultIn("k", "it is missing")
	case c.Algorithm == Milenage && hasTOP:
		return c, faultIn("topc", "Milenage takes opc or op")
	case c.Algorithm == Milenage && !hasOP:
		return c, faultIn("opc", "it is missing: give opc or op")
	case c.Algorithm == TUAK && (hasOP || !hasTOP):
		return c, faultIn("topc", "TUAK takes topc or top, and neither opc nor op")
	case c.Algorithm == Milenage:
		c.OPc, err = bind(e.OPc, e.OP, "opc", func() (security.OPc, error) { return aka.DeriveOPc(e.K, e.OP) })
	case c.Algorithm == TUAK:
		c.TUAK = aka.TUAKOptions{RESBits: int(e.TUAKRESBits), Iterations: int(e.TUAKIterations)}
		c.TOPc, err = bind(e.TOPc, e.TOP, "topc", func() (security.TOPc, error) { return aka.DeriveTOPc(e.K, e.TOP, c.TUAK) })
	}
	if err == nil {
		_, err = c.Functions()
	}
	if err != nil && !errors.As(err, new(*FieldError)) {
		err = &FieldError{"k", err}
		if c.Algorithm == TUAK {
			err = &FieldError{"algorithm", errors.Unwrap(err)}
		}
	}
	return c, err
}

// bind returns the operator's constant bound to K. SIM vendors' files have both
// forms, which must then agree.
func bind[Bound, Plain comparable](given Bound, plain Plain, field string, derive func() (Bound, error)) (Bound, error) {
	var noBound Bound
	var noPlain Plain
	if plain == noPlain {
		return given, nil
	}
	derived, err := derive()
	if err == nil && given != noBound && given != derived {
		err = faultIn(field, "it does not follow from k and %s; give only one of the two", field[:len(field)-1])
	}
	return derived, err
}
