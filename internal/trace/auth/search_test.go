package auth

import (
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestTheSearchByAUTNIsBounded(t *testing.T) {
	const subscribers, challenges = 1000, 50
	entry, store := hss.TestSubscriber(), subscriber.InMemory()
	entry.Count = subscribers
	must.Get(store.Put(subscriber.Refuse, must.Get(entry.Expand())...))
	k, trials := &Keyring{Stores: []*subscriber.Store{store}}, 0
	nobody := func(USIM) bool {
		trials++
		return false
	}
	if _, result := k.scan(nobody); result != scanNobody || trials != subscribers {
		t.Fatalf("with credit, got %v after %d trials", result, trials)
	}
	isLast := func(u USIM) bool { return u.IMSI == "001010000001000" }
	k.scan(isLast)

	k.search.trials, trials = firstTrials+k.search.challenges*trialsPerChallenge, 0
	for range challenges {
		if _, result := k.scan(nobody); !strings.Contains(k.whyNobody(result), "limit") {
			t.Fatalf("the reason is %q", k.whyNobody(result))
		}
	}
	if trials > challenges*(trialsPerChallenge+maxFound) {
		t.Errorf("%d trials for %d challenges", trials, challenges)
	}
	if _, result := k.scan(isLast); result != scanFound {
		t.Error("a subscriber that was found is not found again")
	}
}
