// Package airlink loses and delays the datagrams of a UE's air link, in both directions.
package airlink

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/keyhop/keyhop/internal/host/faults/tamper"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/transport/air"
)

const (
	maxDelayed = 1 << 16 // datagrams that one link holds back
	maxFaults  = 16      // of bearers
)

const tamperHelp = "Spoil the next protected uplink RRC message"

// LTE applies the settings to a UE's LTE link, and returns the commands for its faults.
func LTE(env *node.Env, settings intercept.AirFaults) []node.Command {
	l := newLink(env, intercept.LTEAir, settings)
	return []node.Command{
		node.Query("link", "Change the faults of the air link", l.set),
		tamper.Command(env, "tamper", tamperHelp, intercept.LTERRCSealed),
	}
}

// UMTS does the same for its UMTS link.
func UMTS(env *node.Env, settings intercept.AirFaults) []node.Command {
	l := newLink(env, intercept.UMTSAir, settings)
	return []node.Command{
		node.Query("umts-link", "Change the faults of the UMTS air link", l.set),
		node.Query("umts-fault", "Lose or delay one radio bearer's frames or acknowledgements", l.addFault),
		tamper.Command(env, "umts-tamper", tamperHelp, intercept.UMTSRRCSealed),
	}
}

type link struct {
	env          *node.Env
	at           intercept.Place
	faults       air.Faults
	bearerFaults []*bearerFault
	random       *rand.Rand
	delayed      int

	datagrams, cellUpdates intercept.Armed
}

func newLink(env *node.Env, at intercept.Place, settings intercept.AirFaults) *link {
	l := &link{env: env, at: at, faults: settings.Faults(), random: rand.New(rand.NewPCG(settings.Seed, 0))}
	l.rearm()
	return l
}

// rearm follows a change of the faults, so that a perfect link has no rule.
func (l *link) rearm() {
	l.datagrams.Disarm()
	l.cellUpdates.Disarm()
	if l.faults != (air.Faults{}) || len(l.bearerFaults) > 0 {
		l.datagrams = l.env.Intercept.Arm(l.at, l.carry)
	}
	if len(l.bearerFaults) > 0 {
		l.cellUpdates = l.env.Intercept.Arm(intercept.UMTSRRCSent, l.endFaultsAtCellUpdate)
	}
}

func (l *link) carry(message any, pass func(any)) {
	datagram := message.([]byte)
	delay, lost := l.faults.Fate(l.random)
	if f := l.faultFor(datagram); f != nil {
		delay, lost = delay+f.Delay, lost || f.Delay == 0
	}
	switch {
	case lost || l.delayed == maxDelayed:
	case delay == 0:
		pass(message)
	default:
		held := slices.Clone(datagram)
		l.delayed++
		l.env.Loop.After(delay, func() {
			l.delayed--
			pass(held)
		})
	}
}

type linkParams struct {
	Loss   *float64       `yaml:"loss" help:"fraction of datagrams dropped, 0 to 1"`
	Delay  *time.Duration `yaml:"delay" help:"delay of each datagram"`
	Jitter *time.Duration `yaml:"jitter" help:"random extra delay, which reorders"`
}

func (l *link) set(p linkParams) (node.None, error) {
	old := l.faults
	faults := air.Faults{Loss: *cmp.Or(p.Loss, &old.Loss), Delay: *cmp.Or(p.Delay, &old.Delay), Jitter: *cmp.Or(p.Jitter, &old.Jitter)}
	err := faults.Validate()
	if err == nil {
		l.faults = faults
		l.rearm()
	}
	return node.None{}, err
}
