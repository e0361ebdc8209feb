package sgs

import "github.com/keyhop/keyhop/codec/ident"

// Resumer is a VLR in the MME's process, which has restarted with it.
type Resumer interface {
	// Resume names a UE that the MME has kept as attached for non-EPS services.
	Resume(imsi ident.IMSI, number ident.MSISDN)
}
