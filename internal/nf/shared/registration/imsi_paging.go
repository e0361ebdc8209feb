package registration

import (
	"errors"

	"golang.org/x/time/rate"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node"
)

// maxIMSIPagings is how many UEs a node pages by IMSI in a second, and at once. Each such paging
// goes to every cell and brings a whole attach, and after a restart there is one due for every UE.
const maxIMSIPagings = 100

var errTooManyPagings = errors.New("too many UEs are being paged by IMSI")

// IMSIPaging limits the paging of UEs of which a node has no record. The zero value is ready.
type IMSIPaging struct{ limiter *rate.Limiter }

// Admit reports whether a UE may be paged now, and counts the answer.
func (p *IMSIPaging) Admit(env *node.Env, imsi ident.IMSI) bool {
	if p.limiter == nil {
		p.limiter = rate.NewLimiter(maxIMSIPagings, maxIMSIPagings)
	}
	if !p.limiter.AllowN(env.Loop.Now(), 1) {
		env.Count("paging-by-imsi", "limited")
		env.Log.Warn("paging-limited", "imsi", string(imsi), "cause", errTooManyPagings.Error())
		return false
	}
	env.Count("paging-by-imsi", "sent")
	return true
}
