package utra

import (
	"time"

	"github.com/keyhop/keyhop/transport/air"
)

const (
	maxCells   = 256
	maxHeldNAS = 32 // waiting for the initial message to go

	// A cell is asked for a Sync each listenInterval, or each retryInterval while it
	// does not answer. It is lost after maxMissedSyncs.
	listenInterval = time.Second
	retryInterval  = 100 * time.Millisecond
	maxMissedSyncs = 15
	// scanTime is how long the first cell selection waits for a silent cell.
	scanTime = 300 * time.Millisecond
	// arrivalTime is for an RNC to start integrity after a handover from LTE. An
	// eNB keeps the UE's context for longer.
	arrivalTime = 2 * time.Second
	// repeatTime is for an RNC to repeat a security mode command after a cell update.
	repeatTime = 30 * time.Second
	// outOfServiceTime is T307, and stands for T314, T315 and T317 too.
	outOfServiceTime = 30 * time.Second

	// Nothing passes between a UE and a cell that is weaker than outOfCoverage.
	outOfCoverage air.Level = -130
	// reselectionMargin is how much stronger a cell must be for a UE to move. In
	// CELL_DCH it stays until a cell is drowningMargin stronger, and its link fails.
	reselectionMargin air.Level = 4
	drowningMargin    air.Level = 9
)
