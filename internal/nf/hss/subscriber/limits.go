package subscriber

import "time"

const (
	// maxGroup is the most IMSIs in one query. Each number up to it takes a prepared statement.
	maxGroup = 32

	// lockWait is how long a writer waits for another process's transaction.
	lockWait = 10 * time.Second
	// retryWait is the time between tries for a lock that cannot be waited for.
	retryWait = 5 * time.Millisecond
	// A file stays open between transactions once busyAfter have come, each within quietTime of the last.
	busyAfter = 8
	quietTime = 200 * time.Millisecond
	// connectWait and statementWait are how long a silent PostgreSQL server is waited for.
	connectWait   = 3 * time.Second
	statementWait = lockWait + time.Second
	// idleWait is how long PostgreSQL lets a silent process keep a transaction open.
	idleWait = 30 * time.Second

	// rowIdleWait is the same for one that writes records. It is shorter than an MME's lease.
	rowIdleWait = 2 * time.Second
	// scrubInterval is how long erased keys may stay in the log of a file that is never left alone.
	scrubInterval = time.Second
	// After a restore, each SQN leaps by one step for each leapStep since leapOrigin, and by minLeap at least.
	leapStep, minLeap = 10 * time.Second, 1 << 16

	// maxEnded is how many ended registrations of a subscriber are kept for other processes to see.
	maxEnded = 8
)

var leapOrigin = time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)
