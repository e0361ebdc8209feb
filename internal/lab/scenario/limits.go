package scenario

import "time"

const (
	// DefaultTimeout is how long a step may take if nothing says otherwise.
	DefaultTimeout = 10 * time.Second
	// maxSteps counts the steps of a scenario with its repeats written out.
	maxSteps   = 100_000
	maxStreams = 100 // at once
	// maxCommands at once is fewer than a daemon takes.
	maxCommands = 200

	// maxReportFrames keeps report.html of a run under load to a fraction of a second.
	maxReportFrames = 50_000

	maxObservations = 100

	// After a failure the lab stays up until the nodes have been silent for settleTime, so that all log their side of it.
	settleTime    = 150 * time.Millisecond
	maxSettleTime = time.Second
	// shownPerStep is how often one node's event of one name is printed while a lab comes up.
	shownPerStep  = 8
	shownWarnings = 12
	// shownUEs is for how many UEs the same warning is given one by one.
	shownUEs = 3
	// shownValues is how many values of a field a sentence lists.
	shownValues = 5
	// shownOutput is how many bytes of the end of a command's output are printed and reported.
	shownOutput = 2000
)
