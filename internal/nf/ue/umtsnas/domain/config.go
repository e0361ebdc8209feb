package domain

import (
	"errors"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node"
)

// Config is the UMTS settings that all the UEs of a process have in common.
type Config struct {
	Domains     []ident.CNDomain `yaml:"umts-domains" help:"UMTS domains to register in: cs, ps or both"`
	ActivatePDP bool             `yaml:"activate-pdp" help:"activate a PDP context after a GPRS attach"`
	AutoAnswer  bool             `yaml:"auto-answer" reload:"yes" help:"answer an incoming call after ring-time"`
	RingTime    time.Duration    `yaml:"ring-time" reload:"yes" help:"how long a call rings before auto-answer"`
	Timers      Timers           `yaml:"umts-timers" reload:"yes" help:"timers of TS 24.008 11.2 and 11.3"`
}

// Timers are named as in TS 24.008 11.2 and 11.3.
type Timers struct {
	T3210 time.Duration `yaml:"t3210" help:"wait for the answer to a location updating request"`
	T3211 time.Duration `yaml:"t3211" help:"pause after a failed location update"`
	T3212 time.Duration `yaml:"t3212" help:"period of location updates; 0 takes the network's"`
	T3214 time.Duration `yaml:"t3214" help:"wait for a new CS challenge after a MAC failure"`
	T3216 time.Duration `yaml:"t3216" help:"wait for a new CS challenge after a synch failure"`
	T3218 time.Duration `yaml:"t3218" help:"how long RAND and RES are kept for a repeated CS challenge"`
	T3220 time.Duration `yaml:"t3220" help:"wait for the release after an IMSI detach"`
	T3230 time.Duration `yaml:"t3230" help:"wait for the answer to a CM service request"`
	T3240 time.Duration `yaml:"t3240" help:"wait for the network to release a CS connection that has no more use"`

	T303 time.Duration `yaml:"t303" help:"wait for the first answer to a call"`
	T305 time.Duration `yaml:"t305" help:"wait for the answer to a Disconnect"`
	T308 time.Duration `yaml:"t308" help:"wait for the answer to a Release"`
	T310 time.Duration `yaml:"t310" help:"wait for a proceeding call to ring"`
	T313 time.Duration `yaml:"t313" help:"wait for the answer to a Connect"`

	T3302 time.Duration `yaml:"t3302" help:"pause after the last attempt to register, unless the network gives one"`
	T3310 time.Duration `yaml:"t3310" help:"wait for the answer to an attach request"`
	T3311 time.Duration `yaml:"t3311" help:"pause after a failed attach or routing area update"`
	T3312 time.Duration `yaml:"t3312" help:"period of routing area updates; 0 takes the network's"`
	T3316 time.Duration `yaml:"t3316" help:"how long RAND and RES are kept for a repeated PS challenge"`
	T3317 time.Duration `yaml:"t3317" help:"wait for the answer to a service request"`
	T3318 time.Duration `yaml:"t3318" help:"wait for a new PS challenge after a MAC failure"`
	T3319 time.Duration `yaml:"t3319" help:"wait for radio access bearers after a service request"`
	T3320 time.Duration `yaml:"t3320" help:"wait for a new PS challenge after a synch failure"`
	T3321 time.Duration `yaml:"t3321" help:"wait for the answer to a detach request"`
	T3330 time.Duration `yaml:"t3330" help:"wait for the answer to a routing area update request"`
	T3340 time.Duration `yaml:"t3340" help:"wait for the network to release a PS connection that has no more use"`

	T3380 time.Duration `yaml:"t3380" help:"wait for the answer to a PDP context activation"`
	T3390 time.Duration `yaml:"t3390" help:"wait for the answer to a PDP context deactivation"`

	T3247     time.Duration `yaml:"t3247" help:"an unprotected reject is obeyed for one to two times this"`
	T3346     time.Duration `yaml:"t3346" help:"an unprotected congestion reject, in either domain, is obeyed for one to two times this"`
	SwitchOff time.Duration `yaml:"switch-off" help:"how long a UE that switches off tries to send its detach messages"`
}

// DefaultConfig returns a UE for both domains, with the specification's timers.
func DefaultConfig() Config {
	const s, m = time.Second, time.Minute
	return Config{
		Domains: []ident.CNDomain{ident.CSDomain, ident.PSDomain}, ActivatePDP: true, AutoAnswer: true,
		Timers: Timers{
			T3210: 20 * s, T3211: 15 * s, T3214: 20 * s, T3216: 15 * s, T3218: 20 * s, T3220: 5 * s, T3230: 15 * s, T3240: 10 * s,
			T303: 30 * s, T305: 30 * s, T308: 30 * s, T310: 30 * s, T313: 30 * s,
			T3302: 12 * m, T3310: 15 * s, T3311: 15 * s, T3316: 30 * s, T3317: 15 * s, T3318: 20 * s, T3319: 30 * s,
			T3320: 15 * s, T3321: 15 * s, T3330: 15 * s, T3340: 10 * s, T3380: 30 * s, T3390: 8 * s,
			T3247: 30 * m, T3346: 15 * m, SwitchOff: 5 * s,
		},
	}
}

// Validate returns the first fault in c.
func (c *Config) Validate() error {
	switch {
	case len(c.Domains) == 0 || len(slices.Compact(slices.Sorted(slices.Values(c.Domains)))) != len(c.Domains):
		return errors.New("umts-domains must name cs, ps or both, once each")
	case c.RingTime < 0:
		return errors.New("ring-time must not be negative")
	}
	return node.CheckTimers("umts-timers", c.Timers, "t3212", "t3312")
}
