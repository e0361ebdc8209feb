package msc

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/nf/shared/smsc"
	"github.com/keyhop/keyhop/internal/node"
)

// Config is an MSC's settings.
type Config struct {
	iucore.Config `yaml:",inline"`
	AnswerDelay   time.Duration `yaml:"answer-delay" reload:"yes" help:"how long a call rings before the MSC itself answers"`
	Numbers       []Number      `yaml:"numbers" reload:"yes" help:"telephone numbers of UEs, besides their IMSIs"`
	Timers        Timers        `yaml:"timers" reload:"yes" help:"protocol timers"`
	SGs           SGsConfig     `yaml:"sgs" help:"how MMEs reach this node, for CS fallback and SMS"`
	SMS           smsc.Config   `yaml:"sms" help:"the SMS centre, for UEs in LTE"`
}

// SGsConfig is the settings of the VLR's end of SGs. It is off by default, as an MME may register any subscriber.
type SGsConfig struct {
	Listen netip.AddrPort `yaml:"listen" help:"address and port for MMEs, such as 127.0.0.4:29118; none by default"`
}

// Number is a subscriber's telephone number.
type Number struct {
	Number string     `yaml:"number" help:"the digits to dial"`
	IMSI   ident.IMSI `yaml:"imsi" help:"the subscriber"`
}

// Timers holds the network's timers of TS 24.008 11.2.1 and 11.4.
type Timers struct {
	T3113           time.Duration `yaml:"t3113" help:"wait for an answer to paging"`
	T3250           time.Duration `yaml:"t3250" help:"wait for a UE to confirm a new TMSI"`
	T3260           time.Duration `yaml:"t3260" help:"wait for an answer to authentication"`
	T3270           time.Duration `yaml:"t3270" help:"wait for Identity Response"`
	T301            time.Duration `yaml:"t301" help:"how long a UE may ring"`
	T303            time.Duration `yaml:"t303" help:"wait for Call Confirmed"`
	T305            time.Duration `yaml:"t305" help:"wait for Release"`
	T308            time.Duration `yaml:"t308" help:"wait for Release Complete"`
	T310            time.Duration `yaml:"t310" help:"wait for a called UE to ring or answer"`
	T313            time.Duration `yaml:"t313" help:"wait for Connect Acknowledge"`
	MobileReachable time.Duration `yaml:"mobile-reachable" help:"silence after which an idle UE is no longer paged; keep it above the cells' T3212"`
	iucore.Timers   `yaml:",inline"`
}

// DefaultConfig returns settings that fit the other daemons' defaults on loopback.
func DefaultConfig() Config {
	return Config{
		Config: iucore.DefaultConfig("keyhop-msc", 185, "127.0.0.4:2905"), // 0.23.1
		SMS:    smsc.DefaultConfig(),
		Timers: Timers{
			T3113:           3 * time.Second,
			T3250:           12 * time.Second,
			T3260:           12 * time.Second,
			T3270:           12 * time.Second,
			T301:            3 * time.Minute,
			T303:            30 * time.Second,
			T305:            30 * time.Second,
			T308:            10 * time.Second,
			T310:            30 * time.Second,
			T313:            30 * time.Second,
			MobileReachable: 26 * time.Hour, // T3212 is at most 25.5 hours
			Timers:          iucore.DefaultTimers(),
		},
	}
}

// Validate names the first setting that cannot work.
func (c Config) Validate() error {
	if err := c.Config.Validate(); err != nil {
		return err
	}
	if c.AnswerDelay < 0 || c.AnswerDelay > maxAnswerDelay {
		return fmt.Errorf("answer-delay must be 0 to %v", maxAnswerDelay)
	}
	if len(c.Numbers) > maxNumbers {
		return fmt.Errorf("numbers may have %d entries at most", maxNumbers)
	}
	seen := map[string]bool{}
	for i, n := range c.Numbers {
		switch digits := strings.TrimPrefix(n.Number, "+"); {
		case digits == "" || len(digits) > maxNumberDigits || strings.Trim(digits, "0123456789") != "":
			return fmt.Errorf("numbers.%d.number must be 1 to %d digits, after an optional +", i, maxNumberDigits)
		case seen[digits]:
			return fmt.Errorf("numbers.%d repeats %s", i, n.Number)
		case n.IMSI == "":
			return fmt.Errorf("numbers.%d.imsi is missing", i)
		default:
			seen[digits] = true
		}
	}
	return cmp.Or(c.validateSGs(), node.CheckTimers("timers", c.Timers))
}

func (c Config) validateSGs() error {
	if !c.SGs.Listen.IsValid() {
		if c.SMS != smsc.DefaultConfig() {
			return errors.New("sgs.listen is missing: without it there is no SMS centre, so the settings of sms have no effect")
		}
		return nil
	}
	if err := c.SMS.Validate(); err != nil {
		return fmt.Errorf("sms.%w", err)
	}
	return node.CheckListener("sgs.listen", c.SGs.Listen)
}
