//go:build netns

// Package nextepc_test runs our daemons against Debian's NextEPC, in a network
// namespace of its own. docs/interop.md has the results.
package nextepc_test

import (
	"encoding/json"
	"os/exec"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

// What tshark must see on each interface that has NextEPC at one end.
var (
	s1 = []string{"S1SetupResponse", "Synch failure", "Paging", "Service request", "Tracking area update request",
		"PathSwitchRequestAcknowledge", "HandoverCommand", "MMEStatusTransfer", "HandoverNotify", "NAS-cause=detach"}
	s6a = []string{"Authentication-Information Answer", "Update-Location Answer"}
	s11 = []string{"Create Session Response", "Modify Bearer Response", "Release Access Bearers Response",
		"Downlink Data Notification Acknowledgement", "End Marker", "Delete Session Response"}
)

func TestMain(m *testing.M) { peertest.Main(m) }

func TestNextEPC(t *testing.T) {
	peertest.NeedKernelSCTP(t)
	peertest.Need(t, "which", "nextepc-mmed", "nextepc-sgwd", "nextepc-pgwd", "tshark", "busybox")
	n := newNetwork(t)
	startPCRF(t)
	n.StartDaemon(t, "hss")
	n.Wait(t, "hss", "ready")
	// The guest boots once, while the first test runs.
	n.StartGuest(t, itsMME.name, "nextepc-mmed", "-f", "nextepc-mme.yaml", "-p", "/run/mme.pid")

	t.Run("our mme, its SGW and PGW", func(t *testing.T) {
		n.capture(t, s11)
		n.startItsGateways(t)
		n.StartDaemon(t, "mme")
		n.Wait(t, "mme", "diameter-up")
		n.exercise(t, ourMME, "001010000000001")
	})

	n.WaitFrom(t, 0, itsMME.name, "CONNECTED TO 'hss.lab.test'")
	n.WaitFrom(t, 0, itsMME.name, "s1ap_server")

	t.Run("its MME, SGW and PGW", func(t *testing.T) {
		n.capture(t, s1, s6a, s11)
		wantStandard(t, true)
		n.startItsGateways(t)
		n.exercise(t, itsMME, "001010000000002")
	})
	t.Run("its MME, our gw", func(t *testing.T) {
		n.capture(t, s1, s6a, s11)
		wantStandard(t, false)
		n.Start(t, "gw", n.gateway.Command(n.Daemon(t, "gw")...)...)
		n.Wait(t, "gw", "ready")
		n.exercise(t, itsMME, "001010000000003", "ciphering=eea0,eea3") // NextEPC lists only the first
		n.wantEmpty(t, "gw sessions")
	})
	t.Run("its MME in a scenario", func(t *testing.T) {
		n.Start(t, "gw", n.gateway.Command(n.Daemon(t, "gw")...)...)
		n.Wait(t, "gw", "ready")
		n.scenario(t)
	})
	t.Run("its MME under keyhop load", func(t *testing.T) {
		n.Start(t, "gw", n.gateway.Command(n.Daemon(t, "gw")...)...)
		n.Wait(t, "gw", "ready")
		n.load(t)
		n.wantEmpty(t, "gw sessions")
	})
}

func (n *network) startItsGateways(t *testing.T) {
	peertest.Run(t, n.gateway.Command("sh", "-ec", "ip tuntap add pgwtun mode tun; ip addr add 10.45.0.1/16 dev pgwtun; ip link set pgwtun up")...)
	t.Cleanup(func() { peertest.Run(t, n.gateway.Command("ip", "link", "del", "pgwtun")...) })
	n.Start(t, "nextepc-pgw", n.gateway.Command("stdbuf", "-oL", "nextepc-pgwd", "-f", "nextepc-pgw.yaml", "-p", "pgw.pid")...)
	n.Wait(t, "nextepc-pgw", "CONNECTED TO 'pcrf.lab.test'")
	n.Wait(t, "nextepc-pgw", "gtp_server.*:2152")
	n.Start(t, "nextepc-sgw", n.gateway.Command("stdbuf", "-oL", "nextepc-sgwd", "-f", "nextepc-sgw.yaml", "-p", "sgw.pid")...)
	n.Wait(t, "nextepc-sgw", "gtp_server.*:2152")
}

// mme is an MME, and what it logs when a procedure is over and the next may start.
type mme struct {
	name, s1                                                  string
	attached, idle, connected, switched, handedOver, detached string
}

var (
	ourMME = mme{
		name: "mme", s1: "192.0.2.4:36412",
		attached: "attached", idle: "idle", connected: "connected",
		switched: "path-switched", handedOver: "handed-over", detached: "detached",
	}
	itsMME = mme{
		name: "nextepc-mme", s1: "192.0.2.2:36412",
		attached: "Modify Bearer Response", idle: "UE Context release complete", connected: "Modify Bearer Response",
		switched: "Path switch acknowledge", handedOver: "Delete Indirect .* Response", detached: "UE Context release complete",
	}
)

// exercise takes a UE through each procedure, with traffic both ways after each.
func (n *network) exercise(t *testing.T, m mme, imsi string, ueSettings ...string) {
	n.StartDaemon(t, "enb1", "mmes="+m.s1)
	n.Wait(t, "enb1", "s1-up")
	n.StartDaemon(t, "enb2", "mmes="+m.s1)
	n.Wait(t, "enb2", "s1-up")
	n.Wait(t, "enb1", "x2-up")
	n.Wait(t, "enb2", "x2-up")

	var address string
	attached := func() {
		address = n.Wait(t, "ue", `attached .*ipv4=(\S+)`)[1]
		n.Wait(t, m.name, m.attached)
		n.Ping(t, here)
	}
	idleAfter := func(command string) {
		n.Ctl(t, command)
		n.Wait(t, "ue", "idle")
		n.Wait(t, m.name, m.idle)
		if m == ourMME && command == "enb1 release" { // It does not wait for the SGW, which until then sends packets to the eNB.
			n.Wait(t, "nextepc-sgw", "Release Access Bearers Request")
		}
	}
	page := func() {
		n.Begin("ping", address)
		echo := exec.CommandContext(t.Context(), "busybox", "ping", "-c", "1", "-W", "240", address)
		must.Succeed(t, echo.Start())
		n.Wait(t, "ue", "paged")
		n.Wait(t, m.name, m.connected)
		n.Ping(t, here) // NextEPC's SGW keeps what it has buffered until the next downlink packet
		if err := echo.Wait(); err != nil {
			t.Fatalf("the echo request that caused the paging had no answer: %v", err)
		}
	}
	handOver := func(source, target, pci, via, done string) {
		n.Ctl(t, source+" handover pci="+pci+" via="+via)
		n.Wait(t, "ue", "handed-over .*pci="+pci)
		n.Wait(t, target, "handover-completed .*kind="+via)
		n.Wait(t, source, "rrc-released")
		n.Wait(t, m.name, done)
		n.Ping(t, here)
	}
	detach := func(command string) {
		n.Ctl(t, command)
		n.Wait(t, "enb.", "rrc-released")
		n.Wait(t, m.name, m.detached)
	}

	n.StartDaemon(t, "ue", append(ueSettings, "imsi="+imsi)...)
	n.Wait(t, "ue", "synch failure")
	attached()

	idleAfter("enb1 release")
	page()

	idleAfter("enb1 release")
	n.Ctl(t, "ue connect")
	n.Wait(t, m.name, m.connected)
	n.Ping(t, here)

	// Not with the active flag, after which NextEPC's MME reuses the last K_eNB.
	idleAfter("enb1 release")
	idleAfter("ue update")
	page()

	// Eight hops take NCC through its wrap.
	for range 2 {
		handOver("enb1", "enb2", "2", "x2", m.switched)
		handOver("enb2", "enb1", "1", "x2", m.switched)
		handOver("enb1", "enb2", "2", "s1", m.handedOver)
		handOver("enb2", "enb1", "1", "s1", m.handedOver)
	}

	detach("ue detach")
	n.Ctl(t, "ue attach")
	attached()
	idleAfter("enb1 release") // so that the request opens a connection, which is when it could have a key
	detach("ue detach switch-off=true")
}

func (n *network) wantEmpty(t *testing.T, command string) {
	t.Helper()
	var rows []json.RawMessage
	must.Succeed(t, json.Unmarshal(n.Ctl(t, command), &rows))
	if len(rows) > 0 {
		t.Errorf("%s still lists %s", command, rows)
	}
}
