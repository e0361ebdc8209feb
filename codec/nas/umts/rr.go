package umts

import "github.com/keyhop/keyhop/codec/nas"

// PagingResponse is PAGING RESPONSE (TS 44.018 9.1.25), from the UE.
//
//codec:message 0x0627 uplink Paging response
type PagingResponse struct {
	CKSN       CKSN               `ie:"cksn Half, spare"`
	Classmark2 Classmark2         `ie:"classmark2 LV"`
	Identity   nas.MobileIdentity `ie:"identity LV"`

	AdditionalUpdateParameters *uint8 `ie:"0xc0 optNibble TV1"`
	nas.Extra
}
