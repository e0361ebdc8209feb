package simlab_test

import (
	"testing"
	"time"
)

// In each system the strongest cell is in an area that the core does not serve.
func TestAUELeavesAForbiddenAreaForAWeakerCell(t *testing.T) {
	t.Parallel()
	lte := start(t, 1, 1, "ue.attach=false", "enb.cells.0.tac=2")
	lte.Loop.RunFor(5 * time.Second)
	lte.do(lte.UE, "signal pci=1 dbm=-50")
	lte.UE.Go("attach")
	lte.await("ue", "attach-rejected")
	lte.await("ue", "attached")

	umts := startUMTS(t, 1, "ue.attach=false", "msc.lacs=1", "sgsn.lacs=1")
	umts.Loop.RunFor(5 * time.Second)
	umts.do(umts.UE, "umts-signal psc=3 dbm=-60")
	umts.Loop.RunFor(time.Second)
	umts.UE.Go("attach")
	umts.awaitWithin(time.Minute, "ue", "location-update-rejected")
	umts.awaitWithin(time.Minute, "ue", "attached")
}
