package ue

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/node"
)

type (
	requestBearerParams struct {
		Target `yaml:",inline"`
		QCI    uint8        `yaml:"qci" help:"QoS class"`
		Filter []tft.Filter `yaml:"filter" help:"packet filters, such as 'udp remote-port 5060'"`
		GBR    uint64       `yaml:"gbr" help:"guaranteed bit rate each way in bit/s, for a QCI that has one"`
		APN    ident.APN    `yaml:"apn" help:"the PDN connection (default: the first)"`
	}
	modifyBearerParams struct {
		Target `yaml:",inline"`
		EBI    ident.EBI    `yaml:"ebi" help:"the dedicated bearer (default: the one added last)"`
		Filter []tft.Filter `yaml:"filter" help:"packet filters to add"`
		GBR    uint64       `yaml:"gbr" help:"new guaranteed bit rate each way in bit/s"`
	}
	releaseBearerParams struct {
		Target `yaml:",inline"`
		EBI    ident.EBI `yaml:"ebi" help:"the dedicated bearer (default: the one added last)"`
	}
)

func (n *Node) resourceCommands() []node.Command {
	return []node.Command{
		lteAction(n, "request-bearer", "Ask for bearer resources for a traffic flow", func(s *lte, p requestBearerParams, done func(error)) {
			s.RequestBearer(p.APN, p.QCI, p.GBR, p.Filter, done)
		}),
		lteAction(n, "modify-bearer", "Ask for more filters or another rate on a dedicated bearer", func(s *lte, p modifyBearerParams, done func(error)) {
			s.ModifyBearer(p.EBI, p.GBR, p.Filter, done)
		}),
		lteAction(n, "release-bearer", "Give a dedicated bearer up", func(s *lte, p releaseBearerParams, done func(error)) {
			s.ReleaseBearer(p.EBI, done)
		}),
	}
}

// lteAction makes a command for a UE that is in LTE.
func lteAction[P interface{ target() ident.IMSI }](n *Node, name, help string, run func(*lte, P, func(error))) node.Command {
	return action(n, name, help, func(u *ue, p P, done func(error)) {
		if u.inUse != LTE {
			done(errors.New(name + " is for LTE, and the UE uses UMTS"))
			return
		}
		run(u.lte(), p, done)
	})
}
