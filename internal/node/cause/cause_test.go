package cause

import (
	"errors"
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/umts"
)

func TestTheCauseOfAWrappedError(t *testing.T) {
	unspecified := Error("unspecified", Cause{Group: "radioNetwork"})
	for err, want := range map[error]*Cause{
		errors.New("no answer from cell#2"):                                             nil,
		fmt.Errorf("attach rejected: %v", eps.EMMIMSIUnknownInHSS):                      {Number: 2},
		fmt.Errorf("%v: ESM cause %v", eps.EMMESMFailure, eps.ESMInsufficientResources): {Number: 19, ESM: 26},
		fmt.Errorf("refused: %v", umts.MMCongestion):                                    {Number: 22},
		fmt.Errorf("eNB 1: %w", unspecified):                                            {Group: "radioNetwork"},
		fmt.Errorf("%w: %v", unspecified, eps.ESMInsufficientResources):                 {Number: 26},
	} {
		if diff := cmp.Diff(want, Of(err)); diff != "" {
			t.Errorf("%v: %s", err, diff)
		}
	}
}
