package eutra

import (
	"time"

	"github.com/keyhop/keyhop/transport/air"
)

const (
	maxCells   = 256
	crowded    = 50_000 // connections in one cell, which has 65,463 C-RNTIs
	maxHeldNAS = 32     // waiting for a handover or re-establishment to end

	// A cell is asked for a Sync each listenInterval, or each retryInterval while it
	// does not answer. It is lost after maxMissedSyncs.
	listenInterval = time.Second
	retryInterval  = 100 * time.Millisecond
	maxMissedSyncs = 15
	// repeatsAtOnce is about how many preambles and CCCH requests are repeated in one retryInterval.
	repeatsAtOnce = 25
	// scanTime is how long the first cell selection waits for a silent cell.
	scanTime = 300 * time.Millisecond
	// checkInterval is how often a connected UE makes sure that its cell knows it.
	checkInterval = 10 * time.Second

	// Nothing passes between a UE and a cell that is weaker than outOfCoverage.
	outOfCoverage air.Level = -130
	// reselectionMargin is how much stronger a cell must be for an idle UE to move.
	reselectionMargin air.Level = 3
)
