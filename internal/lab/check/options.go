package check

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/tester"
)

// Options describe a run. The flags of `keyhop check mme` explain them.
type Options struct {
	MME netip.AddrPort
	// Address is the eNBs'. If it is zero, it is the one that leads to the MME.
	Address     netip.Addr
	PLMN        ident.PLMN
	TACs        []ident.TAC
	APN         ident.APN
	Subscribers []tester.Subscriber
	Cases       []*Case

	// ENBs is how many associations it may have at once.
	ENBs int
	// Parallel, if set, is how many cases may run at once.
	Parallel int
	// Patience is how long an answer may take, and Silence how long a case listens to be sure of none.
	Patience, Silence time.Duration
	// Settle is how long the MME is given for a message that has no answer.
	Settle time.Duration
	// Retry has each new failure played again, alone.
	Retry bool

	Play Roles
	// Known are the failures that do not fail the run.
	Known CaseFile

	// Note, if set, is told what will make the run slow. Ended, if set, is given each result as it comes.
	Note  func(string)
	Ended func(*Result)
}

// Roles has the address of each peer of the MME that the tester plays.
type Roles struct {
	HSS netip.AddrPort
	// HSSHost is its Diameter identity, whose labels after the first are its realm. If it is empty, it follows from the PLMN.
	HSSHost string
	// HSSFrom is who may connect to it. If it is zero, that is the MME's address, or loopback for an MME there.
	HSSFrom netip.Prefix

	Gateway, MME, SGSN netip.Addr
	// GTP is where the last two reach the MME under test. If it is zero, that is its address on S1.
	GTP netip.Addr
}

// DefaultOptions name no MME, no subscribers and no cases.
func DefaultOptions() Options {
	return Options{PLMN: ident.TestPLMN(), TACs: []ident.TAC{1, 2}, ENBs: defaultENBs, Patience: defaultPatience, Silence: defaultSilence, Settle: defaultSettle}
}

// Validate names the first flag that cannot work.
func (o Options) Validate() error {
	switch {
	case !o.MME.IsValid() || o.MME.Port() == 0 || !isHost(o.MME.Addr()):
		return errors.New("--mme must be the address of one MME")
	case o.Address.IsValid() && (!isHost(o.Address) || o.Address.Is4() != o.MME.Addr().Is4()):
		return errors.New("--address must be one address of this machine, of the same IP version as --mme")
	case o.PLMN == ident.PLMN{}:
		return errors.New("--plmn must be MCC/MNC, such as 001/01")
	case len(o.TACs) < 1 || len(o.TACs) > 2 || len(o.TACs) == 2 && o.TACs[0] == o.TACs[1]:
		return errors.New("--tac must be one tracking area code, or two different ones, such as 1,2")
	case len(o.Subscribers) == 0:
		return errors.New("there is no subscriber")
	case o.ENBs < 1 || o.ENBs > maxENBs:
		return fmt.Errorf("--enbs must be from 1 to %d", maxENBs)
	case o.Settle <= 0 || o.Settle > maxSettle:
		return fmt.Errorf("--settle must be above 0, and at most %v", maxSettle)
	case o.Parallel < 0:
		return errors.New("--parallel must be 1 or more, or 0 for as many as the eNBs and subscribers allow")
	case o.Silence <= 0 || o.Patience < o.Silence || o.Patience > time.Minute:
		return errors.New("--silence must be above 0, and --patience from that to 1m")
	}
	return o.Play.validate()
}

func isHost(a netip.Addr) bool { return !a.IsUnspecified() && !a.IsMulticast() }

func (r Roles) validate() error {
	if r.HSSHost != "" && (!diameter.ValidIdentity(r.HSSHost) || realmOf(r.HSSHost) == "") {
		return fmt.Errorf("--hss-host must be a host in a realm, such as hss.example.org, not %q", r.HSSHost)
	}
	if r.GTP.IsValid() && !isHost(r.GTP) {
		return errors.New("--mme-gtp must be the address of one MME")
	}
	taken := map[netip.Addr]string{}
	for i, address := range []netip.Addr{r.Gateway, r.MME, r.SGSN} {
		switch flag := (Gateway << i).Flags()[0]; {
		case !address.IsValid():
		case !isHost(address):
			return fmt.Errorf("%s must be one address of this machine", flag)
		case taken[address] != "":
			return fmt.Errorf("%s and %s need an address each, as both use port 2123", taken[address], flag)
		default:
			taken[address] = flag
		}
	}
	return nil
}

// played returns the needs that the roles meet.
func (r Roles) played() (met Need) {
	for i, address := range []netip.Addr{r.HSS.Addr(), r.Gateway, r.MME, r.SGSN} {
		if address.IsValid() {
			met |= HSS << i
		}
	}
	return met
}
