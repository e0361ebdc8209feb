package mme

import (
	"testing"

	"github.com/keyhop/keyhop/codec/nas/eps"
)

// Under load the command is repeated while its answer is only late. The UE answers both.
func TestKeNBComesFromTheLastOfTwoSecurityModeCompletes(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1)
	p.open(p.attachRequest())
	p.authenticate()
	hear[*eps.SecurityModeCommand](p)
	b.world.Loop.RunFor(p.mme.cfg.Timers.T3460)
	p.completeSecurity(&eps.SecurityModeComplete{})
	b.settle()
	p.secure()
	p.completeAttach() // checks the key
	b.gauge("registered_ues", 1)
}
