package sgsn

import (
	"cmp"
	"time"

	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/nf/shared/registration"
	"github.com/keyhop/keyhop/internal/node"
)

// Config is an SGSN's settings.
type Config struct {
	iucore.Config `yaml:",inline"`
	InterRAT      InterRAT `yaml:",inline"`
	Timers        Timers   `yaml:"timers" reload:"yes" help:"protocol timers"`
}

// Timers holds the network's timers of TS 24.008 11.2.2 and 11.2.3.
type Timers struct {
	T3312           time.Duration `yaml:"t3312" help:"period of routing area updates"`
	T3313           time.Duration `yaml:"t3313" help:"wait for an answer to paging"`
	T3322           time.Duration `yaml:"t3322" help:"wait for Detach Accept"`
	T3350           time.Duration `yaml:"t3350" help:"wait for a UE to confirm a new P-TMSI"`
	T3360           time.Duration `yaml:"t3360" help:"wait for an answer to authentication"`
	T3370           time.Duration `yaml:"t3370" help:"wait for Identity Response"`
	T3395           time.Duration `yaml:"t3395" help:"wait for a UE to deactivate a PDP context"`
	Handover        time.Duration `yaml:"handover-overall" help:"limit on each of the preparation and the execution of a handover to or from LTE"`
	MobileReachable time.Duration `yaml:"mobile-reachable" help:"silence after which an idle UE is no longer paged; 0 means t3312 plus 4m"`
	iucore.Timers   `yaml:",inline"`
}

// DefaultConfig returns settings that fit the other daemons' defaults on loopback.
func DefaultConfig() Config {
	return Config{
		Config: iucore.DefaultConfig("keyhop-sgsn", 188, "127.0.0.5:2905"), // 0.23.4
		Timers: Timers{
			T3312:    54 * time.Minute,
			T3313:    3 * time.Second,
			T3322:    6 * time.Second,
			T3350:    6 * time.Second,
			T3360:    6 * time.Second,
			T3370:    6 * time.Second,
			T3395:    8 * time.Second,
			Handover: 10 * time.Second,
			Timers:   iucore.DefaultTimers(),
		},
	}
}

// Validate names the first setting that cannot work.
func (c Config) Validate() error {
	if err := cmp.Or(c.Config.Validate(), c.validateMMEs()); err != nil {
		return err
	}
	t := c.Timers
	t.MobileReachable = registration.MobileReachable(t.T3312, t.MobileReachable)
	return cmp.Or(registration.CheckPeriod("t3312", t.T3312, t.MobileReachable), node.CheckTimers("timers", t))
}
