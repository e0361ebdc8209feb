package iucore

import (
	"cmp"
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/nf/shared/registration"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// ConfigureParams is the parameters of the command configure.
type ConfigureParams struct {
	Authenticate *Policy `yaml:"authenticate" help:"when a new connection is challenged: when-needed or always"`
}

// Commands returns those that both domains have.
func (n *Core) Commands() []node.Command {
	action := func(name, help string, run func(*Subscriber, func(error))) node.Command {
		return registration.UEAction(n.Attached, name, help, func(s *Subscriber, _ registration.UEParams, done func(error)) { run(s, done) })
	}
	return []node.Command{
		node.Query("rncs", "list the RNCs", func(node.None) ([]RNCStatus, error) { return n.rncRows(), nil }),
		action("release", "send a connected UE to idle", (*Subscriber).releaseCommand),
		action("page", "page an idle UE and wait until it is connected", (*Subscriber).pageCommand),
		action("rekey", "authenticate a UE again and take the new keys into use", (*Subscriber).rekey),
		action("authenticate", "authenticate a UE again, and keep the new keys from the RNC", (*Subscriber).retainKeys),
		action("reallocate-tmsi", "give a UE a new temporary identity", (*Subscriber).reallocateTMSI),
		node.Action("reset", "reset the Iu interface to every RNC", n.resetCommand),
		node.Action("configure", "change when UEs are authenticated", n.configureCommand),
	}
}

// Attached finds the UE that a command names.
func (n *Core) Attached(imsi ident.IMSI) (*Subscriber, error) {
	return registration.FindAttached(n.byIMSI, imsi, (*Subscriber).Registered)
}

// UEQuery makes the command ues, with a domain's own rows.
func UEQuery[Row any](n *Core, help string, row func(*Subscriber) Row) node.Command {
	return registration.UEQuery(n.byIMSI, help, row)
}

func (s *Subscriber) releaseCommand(done func(error)) {
	if s.Conn != nil {
		s.Conn.Release(errors.New("the operator released it"))
	}
	done(nil)
}

func (s *Subscriber) pageCommand(done func(error)) {
	s.NewJob("page").Enqueue(done, procedure.Do(func() { s.Conn.Hold() }))
}

func (n *Core) resetCommand(_ node.None, done func(error)) {
	left, failure := len(n.rncs), error(nil)
	if left == 0 {
		done(errors.New("no RNC is connected"))
	}
	for _, r := range n.sortedRNCs() {
		r.startReset(func(err error) {
			failure = cmp.Or(failure, err)
			left--
			if left == 0 {
				done(failure)
			}
		})
	}
}

func (n *Core) configureCommand(p ConfigureParams, done func(error)) {
	n.cfg.Authenticate = *cmp.Or(p.Authenticate, &n.cfg.Authenticate)
	done(nil)
}
