package mme

import (
	"testing"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/tester"
)

// Under load the command is repeated while its answer is only late. The UE answers both.
func TestKeNBComesFromTheLastOfTwoSecurityModeCompletes(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).TestUE(1)
	p.Open(p.AttachRequest())
	p.Authenticate()
	tester.Hear[*eps.SecurityModeCommand](p)
	b.Wait(b.mme.cfg.Timers.T3460)
	p.CompleteSecurity(&eps.SecurityModeComplete{})
	b.Settle()
	p.Secure()
	p.CompleteAttach() // checks the key
	b.Gauge("registered_ues", 1)
}
