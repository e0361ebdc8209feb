package epsnas

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/iphost"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// Config is what all the UEs of a process have in common.
type Config struct {
	Profile        Profile        `yaml:"profile" help:"the terminal to imitate: plain, phone, nr-phone or modem"`
	APN            ident.APN      `yaml:"apn" help:"access point to attach to; empty for the network's default"`
	PDNType        iphost.PDNType `yaml:"pdn-type" help:"ipv4, ipv6 or ipv4v6"`
	Combined       bool           `yaml:"combined" help:"ask for a combined EPS/IMSI attach"`
	ESMInformation bool           `yaml:"esm-information" help:"set the ESM information transfer flag even without an apn"`
	Ciphering      []security.EEA `yaml:"ciphering" help:"ciphering algorithms that the UE supports"`
	Integrity      []security.EIA `yaml:"integrity" help:"integrity algorithms that the UE supports"`
	CountLimit     security.Count `yaml:"nas-count-limit" help:"NAS COUNT at which the UE gives up its keys and asks for new ones"`
	Timers         Timers         `yaml:"timers" reload:"yes" help:"timers of TS 24.301 10.2 and 10.3"`

	VoiceCentric bool `yaml:"voice-centric" help:"attach combined, and turn LTE off if the network gives no voice"`
	Emergency    bool `yaml:"emergency" help:"attach for emergency bearer services"`

	PCSCF       bool           `yaml:"p-cscf" help:"ask for the P-CSCFs of each PDN connection"`
	ExtendedPCO bool           `yaml:"extended-pco" help:"ask in the extended protocol configuration options"`
	Username    string         `yaml:"username" help:"user name for the access point"`
	Password    Password       `yaml:"password" help:"password for the access point"`
	Auth        Authentication `yaml:"auth" help:"how those two are given: pap or chap"`

	PSM           bool          `yaml:"psm" help:"ask for power saving mode"`
	PSMActiveTime time.Duration `yaml:"psm-active-time" help:"the T3324 to ask for: how long an idle UE listens before it sleeps"`
	PSMPeriod     time.Duration `yaml:"psm-period" help:"the extended T3412 to ask for; 0 leaves the period of updates to the network"`
	EDRXCycle     time.Duration `yaml:"edrx-cycle" help:"the extended DRX cycle to ask for, rounded down; 0 for none"`
	EDRXWindow    time.Duration `yaml:"edrx-window" help:"the paging time window to ask for, rounded down"`
}

// Timers are named as in TS 24.301 10.2 and 10.3.
type Timers struct {
	T3247      time.Duration `yaml:"t3247" help:"an unprotected reject is obeyed for one to two times this"`
	T3346      time.Duration `yaml:"t3346" help:"an unprotected congestion reject is obeyed for one to two times this"`
	T3402      time.Duration `yaml:"t3402" help:"pause after five failed attempts, unless the network gives one"`
	T3410      time.Duration `yaml:"t3410" help:"wait for the answer to an attach request"`
	T3411      time.Duration `yaml:"t3411" help:"pause after a failed attach or tracking area update"`
	T3412      time.Duration `yaml:"t3412" help:"period of tracking area updates; 0 takes the network's"`
	T3416      time.Duration `yaml:"t3416" help:"how long RAND and RES are kept for a repeated challenge"`
	T3417      time.Duration `yaml:"t3417" help:"wait for the answer to a service request"`
	T3417Ext   time.Duration `yaml:"t3417ext" help:"wait to be sent to UMTS for an outgoing call"`
	T3417ExtMT time.Duration `yaml:"t3417ext-mt" help:"wait to be sent to UMTS for an incoming call"`
	T3418      time.Duration `yaml:"t3418" help:"wait for a new challenge after a MAC failure"`
	T3420      time.Duration `yaml:"t3420" help:"wait for a new challenge after a synch failure"`
	T3421      time.Duration `yaml:"t3421" help:"wait for the answer to a detach request"`
	T3430      time.Duration `yaml:"t3430" help:"wait for the answer to a tracking area update request"`
	T3440      time.Duration `yaml:"t3440" help:"wait for the network to release a connection that has no more use"`
	T3480      time.Duration `yaml:"t3480" help:"wait for the answer to a bearer resource allocation request"`
	T3481      time.Duration `yaml:"t3481" help:"wait for the answer to a bearer resource modification request"`
	T3482      time.Duration `yaml:"t3482" help:"wait for the answer to a PDN connectivity request"`
	T3492      time.Duration `yaml:"t3492" help:"wait for the answer to a PDN disconnect request"`
	SwitchOff  time.Duration `yaml:"switch-off" help:"how long a UE that switches off tries to send its detach request"`
}

// DefaultConfig returns a UE with every algorithm and the specification's timers.
func DefaultConfig() Config {
	const s, m = time.Second, time.Minute
	return Config{
		Profile: Plain, Auth: PAP, PSMActiveTime: m, EDRXWindow: 2 * nas.WindowUnit,

		PDNType:    iphost.IPv4,
		Ciphering:  []security.EEA{security.EEA0, security.EEA1, security.EEA2, security.EEA3},
		Integrity:  []security.EIA{security.EIA1, security.EIA2, security.EIA3},
		CountLimit: maxCountLimit,
		Timers: Timers{
			T3247: 30 * m, T3346: 15 * m, T3402: 12 * m, T3410: 15 * s, T3411: 10 * s, T3416: 30 * s, T3417: 5 * s,
			T3418: 20 * s, T3420: 15 * s, T3421: 15 * s, T3430: 15 * s, T3440: 10 * s, T3482: 8 * s, T3492: 6 * s,
			T3480: 8 * s, T3481: 8 * s, T3417Ext: 10 * s, T3417ExtMT: 4 * s, SwitchOff: 5 * s,
		},
	}
}

// Validate returns the first fault in c.
func (c *Config) Validate() error {
	switch {
	case c.PDNType < iphost.IPv4 || c.PDNType > iphost.IPv4v6:
		return errors.New("pdn-type must be ipv4, ipv6 or ipv4v6")
	case c.CountLimit < minCountLimit || c.CountLimit > maxCountLimit:
		return fmt.Errorf("nas-count-limit must be from %d to %d", minCountLimit, maxCountLimit)
	case len(c.Username) > maxCredential || len(c.Password) > maxCredential:
		return fmt.Errorf("username and password may have %d octets each at most", maxCredential)
	case c.PSMActiveTime < 0 || c.PSMActiveTime > maxActiveTime:
		return fmt.Errorf("psm-active-time must be from 0 to %v", maxActiveTime)
	case c.PSMPeriod < 0 || c.PSMPeriod > maxPSMPeriod:
		return fmt.Errorf("psm-period must be from 0 to %v", maxPSMPeriod)
	case c.PSMPeriod > 0 && !c.PSM:
		return errors.New("psm-period is for power saving mode: set psm too")
	case c.EDRXCycle != 0 && (c.EDRXCycle < minEDRXCycle || c.EDRXCycle > maxEDRXCycle):
		return fmt.Errorf("edrx-cycle must be 0, or from %v to %v", minEDRXCycle, maxEDRXCycle)
	case c.EDRXWindow < nas.WindowUnit || c.EDRXWindow > maxEDRXWindow:
		return fmt.Errorf("edrx-window must be from %v to %v", nas.WindowUnit, maxEDRXWindow)
	}
	return cmp.Or(node.CheckAlgorithms(c.Ciphering, c.Integrity), node.CheckTimers("timers", c.Timers, "t3412"))
}

// Capabilities returns the algorithms that the UE supports.
func (c *Config) Capabilities() security.Capabilities {
	return security.Capabilities{Ciphering: security.SetOf(c.Ciphering...), Integrity: security.SetOf(c.Integrity...)}
}

func wireKSI(k nassec.KSI) eps.KSI { return eps.KSI{Value: k.Value(), Mapped: k.IsMapped()} }
