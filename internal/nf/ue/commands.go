package ue

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/nf/ue/epsnas"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/nf/ue/iphost"
	"github.com/keyhop/keyhop/internal/node"
)

// Target is the parameter that picks a command's UE.
type Target struct {
	IMSI ident.IMSI `yaml:"imsi" help:"the UE, if there are several"`
}

func (t Target) target() ident.IMSI { return t.IMSI }

// DomainTarget is a Target that may also pick a UMTS domain.
type DomainTarget struct {
	Target  `yaml:",inline"`
	Domains []ident.CNDomain `yaml:"domain" help:"in UMTS, cs or ps (default: all)"`
}

type (
	listParams struct {
		IMSI  ident.IMSI `yaml:"imsi" help:"list only this UE"`
		Limit int        `yaml:"limit" help:"most UEs to list (default 1000)"`
	}
	attachParams struct {
		DomainTarget `yaml:",inline"`
		System       *System `yaml:"system" help:"lte or umts: detach from the other system first (default: the one in use)"`
	}
	detachParams struct {
		DomainTarget `yaml:",inline"`
		SwitchOff    bool `yaml:"switch-off" help:"wait for no answer, as a UE that is switched off"`
	}
	updateParams struct {
		DomainTarget `yaml:",inline"`
		Active       bool `yaml:"active" help:"ask for the radio bearers too"`
		Periodic     bool `yaml:"periodic" help:"in UMTS, update as if the periodic timer had expired"`
	}
	callParams struct {
		Target `yaml:",inline"`
		Number string `yaml:"number" help:"the number to call"`
	}
	addPDNParams struct {
		Target  `yaml:",inline"`
		APN     ident.APN      `yaml:"apn" help:"the access point"`
		PDNType iphost.PDNType `yaml:"pdn-type" help:"ipv4, ipv6 or ipv4v6 (default: as configured)"`
	}
	removePDNParams struct {
		Target `yaml:",inline"`
		APN    ident.APN `yaml:"apn" help:"the access point (default: the one added last)"`
	}
	pingParams struct {
		Target      `yaml:",inline"`
		iphost.Ping `yaml:",inline"`
		APN         ident.APN `yaml:"apn" help:"the access point to send through (default: the first)"`
	}
)

// Summary is the answer to the status command.
type Summary struct {
	UEs        int `json:"ues"`
	Registered int `json:"registered"`
	Connected  int `json:"connected"`
	// Fallbacks lists the peers with which a guard is lost.
	Fallbacks []extension.Status `json:"fallbacks"`
}

// Status is one UE in the answer to the ues command. It has a part for each configured system.
type Status struct {
	IMSI ident.IMSI `json:"imsi"`
	// System is the one in use.
	System System `json:"system"`
	SQN    string `json:"sqn"`
	*epsnas.Status
	RRC  *eutra.Status `json:"rrc,omitempty"`
	UMTS *UMTSStatus   `json:"umts,omitempty"`
}

// Commands implements node.Node.
func (n *Node) Commands() []node.Command {
	commands := []node.Command{
		node.Query("status", "Count the UEs by state", n.summary),
		node.Query("ues", "List the UEs", n.list),
		action(n, "attach", "Attach, and stay attached", func(u *ue, p attachParams, done func(error)) {
			if p.System != nil {
				u.attachIn(*p.System, p.Domains, done)
			} else {
				u.attach(p.Domains, done)
			}
		}),
		action(n, "detach", "Detach, and stay detached", func(u *ue, p detachParams, done func(error)) {
			u.detach(p.Domains, p.SwitchOff, done)
		}),
		action(n, "connect", "Bring up the radio bearers with a service request", func(u *ue, _ Target, done func(error)) {
			u.system().Connect(done)
		}),
		action(n, "update", "Run a tracking area update, or a location and a routing area update", func(u *ue, p updateParams, done func(error)) {
			u.system().update(p, done)
		}),
		action(n, "add-pdn", "Connect to another access point", func(u *ue, p addPDNParams, done func(error)) {
			u.system().AddPDN(p.APN, p.PDNType, done)
		}),
		action(n, "remove-pdn", "Disconnect from an access point", func(u *ue, p removePDNParams, done func(error)) {
			u.system().RemovePDN(p.APN, done)
		}),
		{
			Name: "ping", Help: "Send echo requests from inside a UE",
			NewParams: func() any { return new(pingParams) },
			Run:       func(params any, reply func(any, error)) { n.ping(*params.(*pingParams), reply) },
		},
	}
	return slices.Concat(commands, n.lteCommands(), n.smsCommands(), n.umtsCommands(), n.moveCommands())
}

// action makes a command that runs a procedure of one UE.
func action[P interface{ target() ident.IMSI }](n *Node, name, help string, run func(*ue, P, func(error))) node.Command {
	return node.Action(name, help, func(p P, done func(error)) {
		if u, err := n.find(p.target()); err != nil {
			done(err)
		} else {
			run(u, p, done)
		}
	})
}

func (n *Node) find(imsi ident.IMSI) (*ue, error) {
	switch u := n.byIMSI[imsi]; {
	case n.stopping:
		return nil, errors.New("the daemon is stopping")
	case u != nil:
		return u, nil
	case imsi != "":
		return nil, fmt.Errorf("no UE here has IMSI %s", imsi)
	case len(n.ues) > 1:
		return nil, fmt.Errorf("there are %d UEs: name one with imsi=", len(n.ues))
	}
	return n.ues[0], nil
}

func (n *Node) summary(node.None) (Summary, error) {
	t := n.totals()
	return Summary{len(n.ues), t.Registered, t.Connected, n.extensions.Status()}, nil
}

func (n *Node) list(p listParams) ([]Status, error) {
	if p.Limit < 0 {
		return nil, errors.New("limit must not be negative")
	}
	ues := n.ues[:min(len(n.ues), cmp.Or(p.Limit, maxListed))]
	if p.IMSI != "" {
		u, err := n.find(p.IMSI)
		if err != nil {
			return nil, err
		}
		ues = []*ue{u}
	}
	list := make([]Status, len(ues))
	for i, u := range ues {
		list[i] = Status{IMSI: u.ip.IMSI, System: u.inUse, SQN: u.usim.Highest().String()}
		for _, s := range n.cfg.Systems {
			u.systems[s].describe(&list[i])
		}
	}
	return list, nil
}

func (n *Node) ping(p pingParams, reply func(any, error)) {
	var via *iphost.Interface
	u, err := n.find(p.IMSI)
	if err == nil {
		via, err = u.system().Interface(p.APN)
	}
	if err != nil {
		reply(nil, err)
		return
	}
	via.Ping(p.Ping, func(result iphost.PingResult, err error) { reply(result, err) })
}
