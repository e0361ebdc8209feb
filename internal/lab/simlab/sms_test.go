package simlab_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/nf/ue/messages"
)

const ownNumber = "to=+15550000001"

func (r rig) inbox() []messages.Received { return simlab.Ask[[]messages.Received](r.UE, "sms") }

// TestEveryTextArrives sends texts from both ends while the UE is released, handed over, given new keys and detached.
func TestEveryTextArrives(t *testing.T) {
	eachSeed(t, 50, func(seed uint64) {
		r := attached(t, seed, 2, "ue.combined=true")
		troubles := []string{"mme release", "mme rekey", "ue update", "ue fail-link", "enb1 handover pci=2", "enb2 handover pci=1", "mme detach reattach=true"}
		calls := map[string]*simlab.Call{}
		for i := range 20 {
			text := fmt.Sprint(i, strings.Repeat([]string{"a", "я"}[i%2], r.Rand.IntN(400)))
			calls[text] = []*simlab.Node{r.UE, r.MME}[r.Rand.IntN(2)].Go("send-sms", ownNumber, "text="+text)
			r.pause(100 * time.Millisecond)
			r.Give(troubles[r.Rand.IntN(len(troubles))])
			r.pause(2 * time.Second)
		}
		r.Loop.RunFor(5 * time.Minute)
		received := map[string]bool{}
		for _, m := range r.inbox() {
			received[m.Text] = true
			if calls[m.Text] == nil {
				r.fatal("nobody sent %q", m.Text)
			}
		}
		for text, call := range calls {
			if r.Wait(call) == nil && !received[text] {
				r.fatal("the network took %q, and lost it", text)
			}
		}
		if len(received) < len(calls)/2 {
			r.fatal("only %d of %d texts arrived", len(received), len(calls))
		}
		r.usedNoCountTwice()
	})
}

func TestEPSOnly(t *testing.T) {
	t.Parallel()
	for words, settings := range map[string][]string{"EPS only": {"ue.combined=true", "mme.eps-only=true"}, "combined=true": nil} {
		r := attached(t, 1, 1, settings...)
		if err := r.UE.Do("send-sms", ownNumber, "text=x"); err == nil || !strings.Contains(err.Error(), words) {
			r.fatal("with %v, sending gives %v", settings, err)
		}
	}
}

func TestVoiceCentricPhoneStays(t *testing.T) {
	t.Parallel()
	for setting, stays := range map[string]bool{"mme.eps-only=false": true, "mme.eps-only=true": false} {
		r := attached(t, 1, 1, "ue.voice-centric=true", setting)
		r.Loop.RunFor(2 * time.Hour)
		if err := r.UE.Do("update"); (err == nil) != stays {
			r.fatal("with %s, an update gives %v", setting, err)
		}
	}
}
