package s1

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
)

// LAI returns the IE.
func LAI(l ident.LAI) s1ap.LAI {
	return s1ap.LAI{PLMNidentity: PLMN(l.PLMN), LAC: s1ap.LAC{byte(l.LAC >> 8), byte(l.LAC)}}
}

// IMSI returns the IE, which has two digits an octet and a filler after an odd one (TS 36.413 9.2.3.11).
func IMSI(imsi ident.IMSI) (ie s1ap.IMSI) {
	for pair := range slices.Chunk([]byte(imsi), 2) {
		pair = append(pair, 0xf)
		ie = append(ie, pair[0]&0xf|pair[1]<<4)
	}
	return ie
}
