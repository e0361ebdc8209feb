package node

import "testing"

func TestAListThatCannotBeAnsweredIsRefused(t *testing.T) {
	if err := checkListable(maxListed); err != nil {
		t.Error(err)
	}
	const want = "there are 1000000 UEs, and a list has at most 750000: name one with imsi="
	if err := checkListable(1_000_000); err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}
