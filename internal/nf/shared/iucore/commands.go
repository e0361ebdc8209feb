package iucore

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// UEParams names the UE that a command is for.
type UEParams struct {
	IMSI ident.IMSI `yaml:"imsi" help:"the UE; may be left out when one is attached"`
}

// UE returns the IMSI.
func (p UEParams) UE() ident.IMSI { return p.IMSI }

// ConfigureParams is the parameters of the command configure.
type ConfigureParams struct {
	Authenticate *Policy `yaml:"authenticate" help:"when a new connection is challenged: when-needed or always"`
}

// Commands returns those that both domains have.
func (n *Core) Commands() []node.Command {
	plain := func(run func(*Subscriber, func(error))) func(*Subscriber, UEParams, func(error)) {
		return func(s *Subscriber, _ UEParams, done func(error)) { run(s, done) }
	}
	return []node.Command{
		node.Query("rncs", "list the RNCs", func(node.None) ([]RNCStatus, error) { return n.rncRows(), nil }),
		UEAction(n, "release", "send a connected UE to idle", plain((*Subscriber).releaseCommand)),
		UEAction(n, "page", "page an idle UE and wait until it is connected", plain((*Subscriber).pageCommand)),
		UEAction(n, "rekey", "authenticate a UE again and take the new keys into use", plain((*Subscriber).rekey)),
		UEAction(n, "authenticate", "authenticate a UE again, and keep the new keys from the RNC", plain((*Subscriber).retainKeys)),
		UEAction(n, "reallocate-tmsi", "give a UE a new temporary identity", plain((*Subscriber).reallocateTMSI)),
		node.Action("reset", "reset the Iu interface to every RNC", n.resetCommand),
		node.Action("configure", "change when UEs are authenticated", n.configureCommand),
	}
}

// UEAction makes a command for one attached UE.
func UEAction[P interface{ UE() ident.IMSI }](n *Core, name, help string, run func(*Subscriber, P, func(error))) node.Command {
	return node.Action(name, help, func(p P, done func(error)) {
		if s, err := n.attached(p.UE()); err != nil {
			done(err)
		} else {
			run(s, p, done)
		}
	})
}

// attached finds a UE; "" stands for the only one.
func (n *Core) attached(imsi ident.IMSI) (*Subscriber, error) {
	if imsi == "" && n.registered > 1 {
		return nil, errors.New("several UEs are attached: name one with imsi=")
	}
	if imsi == "" {
		for _, s := range n.byIMSI {
			if s.Registered() {
				return s, nil
			}
		}
		return nil, errors.New("no UE is attached")
	}
	if s := n.byIMSI[imsi]; s.Registered() {
		return s, nil
	}
	return nil, fmt.Errorf("no UE with IMSI %s is attached", imsi)
}

// UEQuery makes the command ues, which lists every subscriber or the one named.
func UEQuery[R any](n *Core, help string, row func(*Subscriber) R) node.Command {
	return node.Query("ues", help, func(p UEParams) ([]R, error) {
		if p.IMSI == "" {
			rows := make([]R, 0, len(n.byIMSI))
			for _, s := range n.Subscribers() {
				rows = append(rows, row(s))
			}
			return rows, nil
		}
		if s := n.byIMSI[p.IMSI]; s != nil {
			return []R{row(s)}, nil
		}
		return nil, fmt.Errorf("no UE with IMSI %s is known", p.IMSI)
	})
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
