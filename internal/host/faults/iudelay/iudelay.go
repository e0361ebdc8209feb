// Package iudelay holds back an MSC's or an SGSN's authentication requests and security
// mode commands, so that a race between the two domains can be staged.
package iudelay

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/keyhop/keyhop/internal/host/faults"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

const (
	maxDelay = 10 * time.Second
	// remembered is how long a request's retransmissions are known for what they are.
	remembered = time.Minute
)

// Config is the delays.
type Config struct {
	Authentication time.Duration `yaml:"authentication-delay" help:"wait before each authentication request, to stage a race"`
	SecurityMode   time.Duration `yaml:"security-mode-delay" help:"wait before each security mode command, to stage a race"`
}

// Validate names a delay that is out of range.
func (c Config) Validate() error {
	switch {
	case c.Authentication < 0 || c.Authentication > maxDelay:
		return fmt.Errorf("authentication-delay must be 0 to %v", maxDelay)
	case c.SecurityMode < 0 || c.SecurityMode > maxDelay:
		return fmt.Errorf("security-mode-delay must be 0 to %v", maxDelay)
	}
	return nil
}

type configureParams struct {
	Node           iucore.ConfigureParams `yaml:",inline"`
	Authentication *time.Duration         `yaml:"authentication-delay" help:"wait before each authentication request"`
	SecurityMode   *time.Duration         `yaml:"security-mode-delay" help:"wait before each security mode command"`
}

// Apply delays a node's messages, and returns the node with a configure command that changes the delays too.
func Apply(env *node.Env, n node.Node, cfg Config) node.Node {
	var requests, commands intercept.Armed
	rearm := func() {
		requests.Disarm()
		commands.Disarm()
		requests = hold(env, intercept.NASSent, cfg.Authentication, "AuthenticationRequest", "GMMAuthenticationRequest")
		commands = hold(env, intercept.RANAPSent, cfg.SecurityMode, "SecurityModeCommand")
	}
	rearm()
	own := n.Commands()
	configure := own[slices.IndexFunc(own, func(c node.Command) bool { return c.Name == "configure" })]
	return faults.With(n, node.Action(configure.Name, "change when and how soon UEs are authenticated", func(p configureParams, done func(error)) {
		next := Config{*cmp.Or(p.Authentication, &cfg.Authentication), *cmp.Or(p.SecurityMode, &cfg.SecurityMode)}
		if err := next.Validate(); err != nil {
			done(err)
			return
		}
		cfg = next
		rearm()
		configure.Run(&p.Node, func(_ any, err error) { done(err) })
	}))
}

// hold delays the first copy of each message that has one of the names. The sender's timer runs
// meanwhile, so a retransmission is dropped until that copy has gone, and is not delayed after.
func hold(env *node.Env, at intercept.Place, delay time.Duration, names ...string) intercept.Armed {
	if delay == 0 {
		return intercept.Armed{}
	}
	gone := map[any]bool{}
	return env.Intercept.Arm(at, func(message any, pass func(any)) {
		switch hasGone, seen := gone[message]; {
		case hasGone || !slices.Contains(names, intercept.Name(message)):
			pass(message)
		case !seen:
			gone[message] = false
			env.Loop.After(remembered, func() { delete(gone, message) })
			env.Loop.After(delay, func() {
				gone[message] = true
				pass(message)
			})
		}
	})
}
