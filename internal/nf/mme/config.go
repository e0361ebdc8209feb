package mme

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/smcsync"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/nf/shared/registration"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/termination"
)

// Config is an MME's settings.
type Config struct {
	Name           string             `yaml:"name" reload:"yes" help:"name shown to eNBs and to the HSS"`
	PLMN           ident.PLMN         `yaml:"plmn" help:"the network, as MCC/MNC"`
	TACs           []ident.TAC        `yaml:"tacs" reload:"yes" help:"tracking area codes served"`
	S1             netip.AddrPort     `yaml:"s1" help:"address and port on which eNBs connect"`
	Group          ident.MMEGroupID   `yaml:"group" help:"MME group id"`
	Code           ident.MMECode      `yaml:"code" help:"MME code within the group"`
	Capacity       uint8              `yaml:"capacity" reload:"yes" help:"relative capacity within the group, 0 to 255"`
	MaxUEs         int                `yaml:"max-ues" reload:"yes" help:"most UE contexts held; further attaches are rejected with congestion"`
	MaxBacklog     int                `yaml:"max-backlog" reload:"yes" help:"most UEs being let in at once; further attaches are rejected with congestion"`
	Peers          []Peer             `yaml:"peers" reload:"yes" help:"other MMEs, with which UEs are exchanged over S10"`
	Ciphering      []security.EEA     `yaml:"ciphering" reload:"yes" help:"NAS ciphering algorithms, the preferred first"`
	Integrity      []security.EIA     `yaml:"integrity" reload:"yes" help:"NAS integrity algorithms, the preferred first"`
	RekeyAtCount   security.Count     `yaml:"rekey-at-count" help:"NAS COUNT from which a UE is given new keys"`
	NextHop        nexthop.Mode       `yaml:"next-hop" help:"key separation at handover: cell-bound, 3gpp or off"`
	NextHopOptions cellbound.Options  `yaml:"next-hop-options" help:"options of cell-bound"`
	SMCSync        smcsync.Mode       `yaml:"smc-sync" help:"off, or any cure of the rnc's, which here keeps old and new keys until the UE has switched"`
	Fallback       extension.Fallback `yaml:"fallback" help:"allow or refuse a peer that lacks a guard which is on here"`
	Timers         Timers             `yaml:"timers" reload:"yes" help:"protocol timers"`

	Areas    Areas    `yaml:",inline"`
	Offer    Offer    `yaml:",inline" reload:"yes"`
	InterRAT InterRAT `yaml:",inline"`

	TerminationAuth termination.Function `yaml:"termination-auth" help:"the code that guards a UE's detach: kasumi, plain or off"`
	TrustSwitchOff  bool                 `yaml:"trust-switch-off" reload:"yes" help:"obey a switch-off detach that fails the integrity check, if the UE gave no code"`
}

// Timers holds the timers of TS 24.301 clause 10 and those that S1AP leaves to the MME.
type Timers struct {
	T3346           time.Duration `yaml:"t3346" help:"a UE that is rejected with congestion is told to wait one to two times this"`
	T3396           time.Duration `yaml:"t3396" help:"a UE whose APN is refused is told not to ask again for so long"`
	T3412           time.Duration `yaml:"t3412" help:"period of tracking area updates"`
	T3413           time.Duration `yaml:"t3413" help:"wait for an answer to paging"`
	T3422           time.Duration `yaml:"t3422" help:"wait for Detach Accept"`
	T3450           time.Duration `yaml:"t3450" help:"wait for a UE to confirm an attach or a new GUTI"`
	T3460           time.Duration `yaml:"t3460" help:"wait for an answer to authentication or security mode"`
	T3470           time.Duration `yaml:"t3470" help:"wait for Identity Response"`
	T3485           time.Duration `yaml:"t3485" help:"wait for a UE to accept a bearer"`
	T3486           time.Duration `yaml:"t3486" help:"wait for a UE to accept a change to a bearer"`
	T3489           time.Duration `yaml:"t3489" help:"wait for ESM Information Response"`
	T3495           time.Duration `yaml:"t3495" help:"wait for a UE to deactivate a bearer"`
	MobileReachable time.Duration `yaml:"mobile-reachable" help:"silence after which an idle UE is no longer paged; 0 means t3412 plus 4m"`
	ImplicitDetach  time.Duration `yaml:"implicit-detach" help:"further silence after which it is detached"`
	Purge           time.Duration `yaml:"purge" help:"how long a detached UE's GUTI and keys are kept"`
	S1Response      time.Duration `yaml:"s1-response" help:"wait for an eNB to answer a request"`
	S1Release       time.Duration `yaml:"s1-release" help:"wait for UE Context Release Complete"`
	HandoverWait    time.Duration `yaml:"handover-wait" help:"how long a handover and another procedure wait for each other"`
	HandoverOverall time.Duration `yaml:"handover-overall" help:"limit on each of the preparation and the execution of an S1 handover"`
	HandoverRelease time.Duration `yaml:"handover-release" help:"how long the source of an S1 handover may go on forwarding"`
}

// DefaultConfig returns settings that fit the other daemons' defaults on loopback.
func DefaultConfig() Config {
	return Config{
		Name:         "keyhop-mme",
		PLMN:         ident.TestPLMN(),
		TACs:         []ident.TAC{1},
		S1:           netip.MustParseAddrPort("127.0.0.1:36412"),
		Group:        0x8001, // the top bit tells a group from a LAC (TS 23.003 2.8.2.2.2)
		Code:         1,
		Capacity:     255,
		MaxUEs:       2_000_000,
		MaxBacklog:   10_000,
		Ciphering:    []security.EEA{security.EEA2, security.EEA1, security.EEA3},
		Integrity:    []security.EIA{security.EIA2, security.EIA1, security.EIA3},
		NextHop:      nexthop.CellBound,
		SMCSync:      smcsync.Indicator,
		RekeyAtCount: nassec.DefaultWrapThreshold,

		Offer:           defaultOffer(),
		TerminationAuth: termination.KASUMI,

		Timers: Timers{
			T3346:           30 * time.Second,
			T3396:           5 * time.Minute,
			T3412:           54 * time.Minute,
			T3413:           3 * time.Second,
			T3422:           6 * time.Second,
			T3450:           6 * time.Second,
			T3460:           6 * time.Second,
			T3470:           6 * time.Second,
			T3485:           8 * time.Second,
			T3486:           8 * time.Second,
			T3489:           4 * time.Second,
			T3495:           8 * time.Second,
			ImplicitDetach:  58 * time.Minute,
			Purge:           time.Hour,
			S1Response:      15 * time.Second,
			S1Release:       5 * time.Second,
			HandoverWait:    time.Second,
			HandoverOverall: 10 * time.Second,
			HandoverRelease: 500 * time.Millisecond,
		},
	}
}

// Validate names the first setting that cannot work.
func (c Config) Validate() error {
	switch {
	case c.PLMN == ident.PLMN{}:
		return errors.New("plmn is missing: write it as MCC/MNC, such as 001/01")
	case len(c.TACs) == 0:
		return errors.New("tacs must list at least one tracking area code")
	case !c.S1.IsValid():
		return errors.New("s1 must be an address and a port, such as 127.0.0.1:36412")
	case c.MaxUEs < 1 || c.MaxUEs > registration.TMSISpace/4:
		return fmt.Errorf("max-ues must be 1 to %d", registration.TMSISpace/4)
	case c.MaxBacklog < 1:
		return errors.New("max-backlog must be at least 1")
	case c.RekeyAtCount < minRekeyCount || c.RekeyAtCount > nassec.DefaultWrapThreshold:
		return fmt.Errorf("rekey-at-count must be %d to %d", minRekeyCount, nassec.DefaultWrapThreshold)
	}
	return cmp.Or(node.CheckAlgorithms(c.Ciphering, c.Integrity), s1.CheckName(c.Name), c.NextHopOptions.Validate(), c.validateAreas(), c.validatePeers(), c.validateSGSNs(), c.Offer.validate(), c.Timers.validate())
}

func (t Timers) validate() error {
	t.MobileReachable = registration.MobileReachable(t.T3412, t.MobileReachable)
	return cmp.Or(node.CheckTimers("timers", t), registration.CheckPeriod("t3412", t.T3412, t.MobileReachable))
}
