package vlr

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/sgs"
)

var _ sgs.Resumer = (*VLR)(nil)

// Resume implements sgs.Resumer.
func (v *VLR) Resume(imsi ident.IMSI, number ident.MSISDN) { v.numbers.Learn(imsi, number) }
