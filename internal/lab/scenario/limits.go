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

	// settleTime lets both ends log their side of a failure before the lab goes down.
	settleTime = 150 * time.Millisecond
	// shownPerStep is how often one node's event of one name is printed during a step.
	shownPerStep  = 8
	shownWarnings = 12
	// shownOutput is how many bytes of the end of a command's output are printed and reported.
	shownOutput = 2000
)
