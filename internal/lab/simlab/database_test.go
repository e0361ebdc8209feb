package simlab_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/daemon/hssd"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/testkit/pgtest"
)

func TestAttachWhileTheDatabaseIsDown(t *testing.T) {
	server := pgtest.New(t)
	s := &split{rig: rig{&simlab.LTE{Lab: simlab.New(1), ENBs: make([]*simlab.Node, 1)}, t, 1}}
	s.hss = simlab.Start(s.Lab, "hss", netip.MustParseAddr("127.0.0.1"), hssd.DefaultConfig(), hssd.Start, "db="+server.NewDatabase(t),
		"subscribers.0.imsi=001010000000001", "subscribers.0.k=465b5ce8b199b49faa5f0a2ee238a6bc", "subscribers.0.opc=cd63cb71954a9f4e48a5994e37a02baf")
	s.startGateway()
	s.startMME()
	s.StartENB(1)
	s.attach()
	s.UE.Kill()

	server.Stop()
	s.StartUE()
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
