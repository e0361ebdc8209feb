package s11gtp

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/nas"
)

// optionsIE carries protocol configuration options in the form that the UE uses (8.13, 8.128).
func optionsIE(dir nas.Direction, options nas.PCO, extended bool) gtpv2.IE {
	if extended {
		return gtpv2.IEExtendedPCO.New(0, options.Extended(dir)).If(len(options) > 0)
	}
	return gtpv2.IEPCO.New(0, options).If(len(options) > 0)
}

// optionsIn undoes optionsIE. A faulty IE counts as absent.
func optionsIn(r gtpv2.Reader, dir nas.Direction) (options nas.PCO, extended bool) {
	value, _ := gtpv2.IEExtendedPCO.Get(r, 0)
	if options, err := nas.DecodeExtendedPCO(dir, value); err == nil {
		return options, true
	}
	options, _ = gtpv2.IEPCO.Get(r, 0)
	return options, false
}
