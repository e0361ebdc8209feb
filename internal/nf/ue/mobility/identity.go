package mobility

import (
	"cmp"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// Identify returns the identity that an Identity Request asks for, or none. tmsi may be nil.
func (e *Entity) Identify(kind nas.IdentityType, tmsi *ident.TMSI) (id nas.MobileIdentity) {
	switch kind {
	case nas.IdentityIMSI:
		id.IMSI = e.IMSI
	case nas.IdentityIMEISV:
		id.IMEISV = e.IMEISV
	case nas.IdentityIMEI:
		id.IMEI = ident.IMEI(e.IMEISV[:14] + "0") // the check digit is sent as 0 (TS 23.003 6.2.1)
	case nas.IdentityTMSI:
		id.TMSI = tmsi
	}
	return id
}

// TakeNetworkName notes the name that an EMM, MM or GMM Information message gives, if any.
func (e *Entity) TakeNetworkName(full, short *nas.NetworkName) {
	if name := cmp.Or(full, short); name != nil {
		e.NetworkName = name.Text
	}
}
