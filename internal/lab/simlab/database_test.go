package simlab_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/testkit/pgtest"
)

func TestAttachWhileTheDatabaseIsDown(t *testing.T) {
	server := pgtest.New(t)
	s := startSplit(t, 1, 1, "hss.db="+server.NewDatabase(t))
	s.attach()
	s.UE.Kill()

	server.Stop()
	s.UE = s.Start("ue")
	s.rejected("network failure")
	server.Start(t)
	s.await("ue", "attached")
	s.Loop.RunFor(15 * time.Second)
	s.ping()
	s.expect(1, "hss", "store-recovered")
	s.expect(0, "mme", "resynchronised")
	if said := fmt.Sprint(s.Events, simlab.Ask[any](s.hss, "status")); strings.Contains(said, "s3cr") || !strings.Contains(said, "store-failed") {
		s.fatal("the log and the status must name the failure, and not the password")
	}
}
