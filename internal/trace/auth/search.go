package auth

import (
	"errors"
	"slices"

	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
)

// search is the state of the search for subscribers by AUTN, which would otherwise cost challenges times subscribers.
type search struct {
	challenges, trials int
	// found has the subscribers last found, newest first: a UE is challenged again and again.
	found []USIM
}

type scanResult uint8

const (
	scanFound scanResult = iota
	scanNobody
	scanLimited
)

var errStop = errors.New("stop")

// scan returns the first USIM of anyone's that fits. Its IMSI is left out if the
// next subscriber has the same keys.
func (k *Keyring) scan(fits func(USIM) bool) (USIM, scanResult) {
	s := &k.search
	for _, known := range [][]USIM{k.USIMs, s.found} {
		if i := slices.IndexFunc(known, fits); i >= 0 {
			return known[i], scanFound
		}
	}
	s.challenges++
	credit := min(firstTrials+s.challenges*trialsPerChallenge-s.trials, maxScanned)
	var found USIM
	result := scanNobody
	for _, store := range k.Stores {
		err := store.Each(func(sub subscriber.Subscriber) error {
			switch {
			case result == scanFound:
				if sub.Credentials == found.Credentials {
					found.IMSI = ""
				}
				return errStop
			case credit <= 0:
				result = scanLimited
				return errStop
			}
			credit--
			s.trials++
			if found = (USIM{IMSI: sub.IMSI, Credentials: sub.Credentials}); fits(found) {
				result = scanFound
			}
			return nil
		})
		if err != nil && !errors.Is(err, errStop) {
			k.err = err
		}
		if result == scanFound {
			s.found = slices.Insert(s.found[:min(len(s.found), maxFound-1)], 0, found)
			return found, result
		}
	}
	return USIM{}, result
}

// whyNobody says why a challenge to a UE that has given no IMSI is unchecked.
func (k *Keyring) whyNobody(result scanResult) string {
	switch {
	case result == scanLimited:
		return "the UE's IMSI is not known, and the search for its subscriber by AUTN reached its limit: give that subscriber's keys with --k"
	case len(k.USIMs)+len(k.Stores) > 0:
		return "the UE's IMSI is not known, and no subscriber that was given fits its AUTN"
	}
	return "no K was given for the subscriber"
}
