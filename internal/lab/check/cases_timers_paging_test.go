package check

import (
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

var _ = misbehave(map[string]misbehaviour{
	"t3413-stops-with-answer":       sendsAgain[*s1ap.Paging](3 * time.Second),
	"t3413-stops-with-attach":       sendsAgain[*s1ap.Paging](3 * time.Second),
	"t3413-reaches-every-enb":       drop[*s1ap.Paging](),
	"t3413-failure-told-to-gateway": dropGTP(intercept.GTPSent, gtpv2.DownlinkDataNotificationFailureIndication),
	"t3413-runs-on-after-bad-mac":   trust[*eps.ServiceRequest](),
})
