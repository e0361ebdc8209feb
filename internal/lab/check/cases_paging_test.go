package check

import (
	"github.com/keyhop/keyhop/codec/s1ap"
)

var _ = misbehave(map[string]misbehaviour{
	"paging-for-downlink-data": drop[*s1ap.Paging](),
})
