package simlab_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/kept"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

// disk is a store that can fail, or break its promise.
type disk struct {
	kept.Memory
	full bool
	// late keeps each batch in a cache that a kill empties, which is to have no write-ahead.
	late bool
	// cutOff is the name of a node whose commits fail. With deceived, they seem to succeed, which is to have no lease.
	cutOff   string
	deceived bool
}

func (d *disk) Commit(b *kept.Batch) error {
	switch {
	case d.late || b.Name == d.cutOff && d.deceived:
		return nil
	case d.full || b.Name == d.cutOff:
		return errors.New("the disk is full")
	}
	return d.Memory.Commit(b)
}

func (d *disk) secrets() (n int) {
	for _, r := range d.Records() {
		n += min(len(r.Secret), 1)
	}
	return n
}

// keeping is a network whose core keeps its records, and a watch on S1 over all the runs of its MMEs.
type keeping struct {
	rig
	disk *disk
	gw   *simlab.Node // the MME, unless the gateway is apart
	runs []*sim.Host

	opened   map[s1End]*s1ap.InitialUEMessage // not yet answered
	honoured []*s1ap.InitialUEMessage         // answered under the keys that they were sent under
	replay   *s1ap.InitialUEMessage           // takes the place of the next
	// untilKill counts S1AP messages down. The MME is killed at zero.
	untilKill int
}

type s1End struct {
	enb netip.Addr
	id  s1ap.ENBUES1APID
}

const (
	wholeCore = "mme:\n"
	coreApart = "hss:\ngw:\nmme:\n"
)

func startKeeping(t *testing.T, seed uint64, core string, settings ...string) *keeping {
	l := simlab.Describe(seed, simlab.ENBs(2)+core+"ue:", settings...)
	k := &keeping{rig: newRig(t, seed, &simlab.LTE{Lab: l}), disk: new(disk), opened: map[s1End]*s1ap.InitialUEMessage{}}
	l.Store, l.DiskTime, l.OnSCTP = k.disk, k.upTo(4*time.Millisecond), k.watch
	k.disk.Pool = strings.Contains(core, "mme2")
	for name := range strings.FieldsSeq(strings.ReplaceAll(core, ":", "")) {
		n := l.Start(name)
		if k.runs = append(k.runs, n.Host); name == "gw" || k.gw == nil && name == "mme" {
			k.gw = n
		}
		if k.MME == nil && strings.HasPrefix(name, "mme") {
			k.MME = n
		}
	}
	k.ENBs = []*simlab.Node{l.Start("enb1"), l.Start("enb2")}
	l.Loop.RunFor(time.Second)
	return k
}

func (k *keeping) attach() *keeping {
	k.UE = k.Start("ue")
	k.await("ue", "attached")
	k.Loop.RunFor(time.Second)
	return k
}

func (k *keeping) idle() *keeping {
	k.do(k.MME, "release")
	k.Loop.RunFor(time.Second)
	return k
}

// restart leaves the node dead for a while, and then gives its peers time to find it.
func (k *keeping) restart(n *simlab.Node, down time.Duration) {
	n.Kill()
	k.Loop.RunFor(down)
	n.Restart()
	k.runs = append(k.runs, n.Host)
	k.Loop.RunFor(6 * time.Second)
}

func (k *keeping) watch(p *sim.Packet) bool {
	if p.PPID != node.PPIDS1AP {
		return true
	}
	if k.untilKill--; k.untilKill == 0 {
		k.Loop.After(k.upTo(12*time.Millisecond), k.MME.Kill)
	}
	answered := func(id s1ap.ENBUES1APID, protected bool) {
		end := s1End{p.To.Addr(), id}
		if first := k.opened[end]; first != nil && protected {
			k.honoured = append(k.honoured, first)
		}
		delete(k.opened, end)
	}
	switch msg, _ := s1ap.Decode(slices.Clone(p.Payload)); msg := msg.(type) {
	case *s1ap.InitialUEMessage:
		if old := k.replay; old != nil {
			msg.NASPDU, msg.STMSI, k.replay = old.NASPDU, old.STMSI, nil
			p.Payload = must.Get(s1ap.Append(nil, msg))
		}
		k.opened[s1End{p.From.Addr(), msg.ENBUES1APID}] = msg
	case *s1ap.InitialContextSetupRequest:
		answered(msg.ENBUES1APID, true)
	case *s1ap.DownlinkNASTransport:
		answered(msg.ENBUES1APID, msg.NASPDU[0]>>4 != 0)
	}
	return true
}

// replayLast has an attacker send the last initial message that was honoured.
func (k *keeping) replayLast() {
	if len(k.honoured) > 0 {
		k.replay = k.honoured[len(k.honoured)-1]
		k.UE.Go("connect")
		k.Loop.RunFor(30 * time.Second)
		k.replay = nil
	}
}

// repeats names all that has come twice, over every run.
func (k *keeping) repeats() (found []string) {
	if k.Audit.Err() != nil {
		found = append(found, "COUNT")
	}
	var keys, messages []string
	for _, run := range k.runs {
		for _, e := range run.Keys {
			if e.Name == keylog.KeNB {
				keys = append(keys, e.Hex)
			}
		}
	}
	for _, m := range k.honoured {
		messages = append(messages, string(m.NASPDU))
	}
	for name, list := range map[string][]string{"K_eNB": keys, "uplink": messages} {
		if slices.Sort(list); len(slices.Compact(list)) < len(list) {
			found = append(found, name)
		}
	}
	slices.Sort(found)
	return found
}

func (k *keeping) repeatsNothing() {
	k.t.Helper()
	if found := k.repeats(); found != nil {
		k.fatal("these came twice: %v", found)
	}
}

// reachable sends the UE one packet, which must arrive.
func (k *keeping) reachable() {
	k.t.Helper()
	down := k.downlink(k.UE, k.gw, 9001, time.Hour)
	down.Stop()
	k.Loop.RunUntil(9*time.Second, func() bool { return down.Err() == nil })
	k.ok(down.Err())
}

func wholeAndApart(t *testing.T, test func(t *testing.T, core string)) {
	t.Run("embedded", func(t *testing.T) { test(t, wholeCore) })
	t.Run("apart", func(t *testing.T) { test(t, coreApart) })
}

func TestAnIdleUEOutlastsRestartsWithItsKeys(t *testing.T) {
	wholeAndApart(t, func(t *testing.T, core string) {
		k := startKeeping(t, 1, core, "ue.combined=true").attach()
		k.do(k.MME, "add-bearer qci=1 filter=icmp")
		before := simlab.Ask[any](k.idle().MME, "ues")
		sessions := simlab.Ask[any](k.gw, "sessions")
		for range 20 {
			k.restart(k.MME, time.Second)
			if core == coreApart {
				k.restart(k.gw, time.Second)
			}
		}
		must.Equal(t, "the UE at the MME", fmt.Sprint(simlab.Ask[any](k.MME, "ues")), fmt.Sprint(before))
		must.Equal(t, "its sessions", fmt.Sprint(simlab.Ask[any](k.gw, "sessions")), fmt.Sprint(sessions))
		k.reachable()
		k.agree()
		k.expect(1, "ue", "attached")
		k.expect(1, "ue", "authenticated")
		k.expect(0, "", "gtp-peer-restarted")
		k.do(k.UE, "detach")
		k.Loop.RunFor(time.Second)
		must.Equal(t, "the number of records", len(k.disk.Records()), 0)
	})
}

func TestSessionsWaitForANodeThatIsDownForLong(t *testing.T) {
	k := startKeeping(t, 1, coreApart).attach().idle()
	k.restart(k.MME, 10*time.Minute)
	k.restart(k.gw, 10*time.Minute)
	k.expectSome("mme", "gtp-path-down")
	k.expectSome("gw", "gtp-path-down")
	k.reachable()
	k.expect(1, "ue", "attached")
}

func TestAConnectedUEIsBackAtItsNextPacket(t *testing.T) {
	wholeAndApart(t, func(t *testing.T, core string) {
		k := startKeeping(t, 1, core).attach()
		for i, packet := range []func(){k.reachable, func() { k.do(k.UE, "ping to=10.45.0.1 count=1") }} {
			must.Equal(t, "the number of keys stored of a connected UE", k.disk.secrets(), 0)
			k.restart(k.MME, time.Second)
			k.restart(k.MME, time.Second)
			packet()
			k.agree()
			k.expect(2+i, "ue", "authenticated")
		}
		if core == coreApart {
			k.restart(k.gw, time.Second)
			k.reachable()
			k.expect(3, "ue", "authenticated")
		}
		k.expect(1, "ue", "attached")
		k.repeatsNothing()
	})
}

func TestACleanStopKeepsEvenAConnectedUEsKeys(t *testing.T) {
	wholeAndApart(t, func(t *testing.T, core string) {
		k, stopped := startKeeping(t, 1, core).attach(), false
		k.MME.Stop(func() { stopped = true })
		k.Loop.RunUntil(time.Minute, func() bool { return stopped })
		k.restart(k.MME, time.Second)
		k.reachable()
		k.expect(1, "ue", "authenticated")
	})
}

// The MME is killed within some milliseconds of the nth S1AP message of a procedure, for every n.
func TestKillsAtEveryPoint(t *testing.T) {
	procedures := []struct {
		line     string
		idle     bool
		messages int
	}{
		{"", false, 14}, {"ue connect", true, 4}, {"mme page", true, 5}, {"ue update", true, 6}, {"mme rekey", false, 7},
		{"enb handover pci=2", false, 3}, {"enb handover pci=2 via=s1", false, 10}, {"mme reallocate-guti", false, 3}, {"mme release", false, 3},
	}
	type point struct{ procedure, message int }
	var points []point
	for i, p := range procedures {
		for n := range p.messages {
			points = append(points, point{i, n + 1})
		}
	}
	eachSeed(t, 6*len(points), func(seed uint64) {
		at := points[seed%uint64(len(points))]
		p, k := procedures[at.procedure], startKeeping(t, seed, []string{wholeCore, coreApart}[seed/uint64(len(points))%2])
		if p.line == "" {
			k.untilKill, k.UE = at.message, k.Start("ue")
		} else {
			k.attach().idle().ping()
			if p.idle {
				k.idle()
			}
			k.untilKill = at.message
			k.give(p.line)
		}
		k.Loop.RunFor(2 * time.Second)
		k.untilKill = 0
		k.restart(k.MME, 0)
		k.Loop.RunFor(40 * time.Second)
		k.reachable()
		k.idle().restart(k.MME, 0)
		k.expect(1, "ue", "attached")
		k.repeatsNothing()
		k.replayLast()
		k.repeatsNothing()
	})
}

// Likewise, but the attacker is first after the restart.
func TestNoServiceRequestIsHonouredAgainAfterAKill(t *testing.T) {
	eachSeed(t, 60, func(seed uint64) {
		k := startKeeping(t, seed, wholeCore).attach().idle()
		k.ping()
		k.idle().untilKill = 1 + int(seed%3)
		k.UE.Go("connect")
		k.Loop.RunFor(time.Second)
		k.restart(k.MME, 0)
		k.replayLast()
		k.repeatsNothing()
	})
}

// useKeys has the MME derive a K_eNB and protect a message, without a new GUTI.
func (k *keeping) useKeys(line string) {
	k.UE.Go("connect")
	k.Loop.RunFor(time.Second)
	k.give(line)
	k.Loop.RunFor(time.Second)
}

// attackAfterRestart replays the last service request, and has the MME protect a message under whatever keys it then has.
func (k *keeping) attackAfterRestart() []string {
	k.restart(k.MME, 0)
	k.replay = k.honoured[len(k.honoured)-1]
	k.MME.Go("detach")
	k.Loop.RunFor(time.Minute)
	return k.repeats()
}

func TestWithoutWriteAheadKeysRepeat(t *testing.T) {
	for _, guarded := range []bool{true, false} {
		k := startKeeping(t, 1, wholeCore).attach().idle()
		k.disk.late = !guarded
		k.useKeys("mme add-bearer qci=5 filter=icmp")
		k.disk.late = false
		found := k.attackAfterRestart()
		if guarded && found != nil || !guarded && (!slices.Contains(found, "K_eNB") || !slices.Contains(found, "uplink")) {
			k.fatal("with write-ahead %v, these came twice: %v", guarded, found)
		}
	}
}

func TestOnlyTheMarkKeepsAnOlderCopyFromRepeatingKeys(t *testing.T) {
	for _, mark := range []string{"kept", "lost", "restored too"} {
		k := startKeeping(t, 1, wholeCore).attach().idle()
		file := must.Get(k.MME.Env.State.Open("mme-001-01-32769-1.mark"))
		backup, oldMark := k.disk.Copy(), must.Get(file.Load())
		k.useKeys("mme add-bearer qci=5 filter=icmp")
		k.idle().MME.Kill()
		k.disk.Memory = backup
		switch mark {
		case "lost":
			must.Do(file.Save(nil))
		case "restored too":
			must.Do(file.Save(oldMark))
		}
		k.restart(k.MME, 0)
		k.useKeys("mme reallocate-guti") // The UE is ahead of the copy, so the MME's COUNT is one that it has seen.
		if found := k.repeats(); (mark == "restored too") != slices.Contains(found, "COUNT") {
			k.fatal("with the mark %s, these came twice: %v", mark, found)
		}
		if mark != "restored too" {
			k.agree()
			k.expect(1, "ue", "attached")
			k.expect(1, "mme", map[string]string{"kept": "store-restored", "lost": "store-unproven"}[mark])
		}
	}
}

func TestAFullStoreCostsAChallengeAndNoKeyRepeats(t *testing.T) {
	k := startKeeping(t, 1, coreApart).attach().idle()
	k.disk.full = true
	k.reachable()
	k.expect(1, "mme", "keys-given-up")
	k.do(k.MME, "add-bearer qci=5 filter=icmp")
	k.idle().MME.Kill()
	k.disk.full = false
	k.restart(k.MME, 0) // The store still has the first keys.
	k.reachable()
	k.expect(3, "ue", "authenticated")
	k.expect(1, "ue", "attached")
	k.repeatsNothing()
}

func TestAStoreThatIsReplacedUnderTheMMEIsFilledAgain(t *testing.T) {
	k := startKeeping(t, 1, wholeCore).attach().idle()
	k.disk.Memory = kept.Memory{}
	k.reachable()
	k.idle().Loop.RunFor(3 * time.Second)
	k.restart(k.MME, 0)
	k.reachable()
	k.expect(2, "ue", "authenticated")
	k.expect(1, "ue", "attached")
}

func TestTimersRunThroughARestart(t *testing.T) {
	k := startKeeping(t, 1, wholeCore, "mme.timers.t3412=1m", "mme.timers.mobile-reachable=100s", "mme.timers.implicit-detach=100s").attach().idle()
	k.UE.Kill()
	silent := k.Loop.Now().Add(-time.Second)
	for i, event := range []string{"unreachable", "detached"} {
		k.Loop.RunFor(30 * time.Second)
		k.restart(k.MME, 30*time.Second)
		k.await("mme", event)
		if late := k.Loop.Now().Sub(silent) - time.Duration(i+1)*100*time.Second; late.Abs() > time.Second {
			k.fatal("the event %s is %v late", event, late)
		}
	}
}

func TestPagingGoesOnAfterARestart(t *testing.T) {
	k := startKeeping(t, 1, coreApart).attach().idle()
	k.OnSCTP = func(p *sim.Packet) bool { return p.PPID != node.PPIDS1AP }
	down := k.downlink(k.UE, k.gw, 9001, time.Hour)
	down.Stop()
	k.Loop.RunFor(time.Second)
	k.OnSCTP = nil
	k.restart(k.MME, 0)
	k.Loop.RunFor(4 * time.Second)
	k.ok(down.Err())
}

const coreInPool = "hss:\ngw:\nmme1:\nmme2:\nmme3:\n"

// startPoolKeeping attaches the UE, and makes its MME the rig's.
func startPoolKeeping(t *testing.T, seed uint64) *keeping {
	k := startKeeping(t, seed, coreInPool)
	k.Loop.RunFor(5 * time.Second)
	k.attach().follow()
	return k
}

// follow finds the MME that has last given the UE a GUTI.
func (k *keeping) follow() {
	k.MME = k.Node("mme" + strings.Split(k.ue().GUTI, "-")[2])
}

func (k *keeping) cutOff() { k.disk.cutOff = "mme 001/01-32769-" + k.MME.Name[3:] }

func TestAnotherMMEServesADeadOnesUE(t *testing.T) {
	eachSeed(t, 36, func(seed uint64) {
		k := startPoolKeeping(t, seed)
		if seed%2 == 0 {
			k.idle()
		}
		dead := k.MME
		dead.Kill()
		k.Loop.RunFor(time.Second + k.upTo(5*time.Second))
		switch seed / 2 % 3 {
		case 0:
			k.downlink(k.UE, k.gw, 9002, time.Hour).Stop() // This may go into a tunnel that nobody has released.
			k.Loop.RunFor(100 * time.Millisecond)
			k.reachable()
		case 1:
			k.do(k.UE, "connect")
		case 2:
			k.do(k.UE, "update")
		}
		k.Loop.RunFor(5 * time.Second)
		if k.follow(); k.MME == dead {
			k.fatal("the UE still has the dead MME's GUTI")
		}
		k.agree()
		k.restart(dead, 0)
		must.Equal(t, "the number of UEs at the MME that has come back", dead.Gauges()["registered_ues"], 0)
		k.idle().reachable()
		must.Equal(t, "the number of records, with the gateway's", len(k.disk.Records()), 2)
		k.expect(1, "ue", "attached")
		k.expect(2, "ue", "authenticated")
		k.repeatsNothing()
	})
}

func TestALiveMMEsUEIsNotTaken(t *testing.T) {
	k := startPoolKeeping(t, 1).idle()
	k.OnUDP = func(p *sim.Packet) bool { return p.To.Addr() != k.MME.Own[0].Addr() }
	k.downlink(k.UE, k.gw, 9001, time.Hour).Stop()
	k.Loop.RunFor(20 * time.Second)
	k.expect(0, "", "taken-over")
	k.OnUDP = nil
	k.reachable()
	k.expect(1, "ue", "authenticated")
}

// The old owner has lost the store and the gateway, but still has the UE's connection.
func TestOnlyItsLeaseSilencesAnMMEThatIsCutOff(t *testing.T) {
	for _, guarded := range []bool{true, false} {
		k := startPoolKeeping(t, 1)
		old, address := k.MME, k.MME.Own[0].Addr()
		k.cutOff()
		k.disk.deceived = !guarded
		k.OnUDP = func(p *sim.Packet) bool { return p.To.Addr() != address && p.From.Addr() != address }
		k.restart(k.gw, 0) // It has lost the tunnel, and so asks for paging.
		k.Loop.RunFor(time.Minute)
		k.downlink(k.UE, k.gw, 9001, time.Hour).Stop()
		k.await("", "taken-over")
		sent := 0
		k.OnSCTP = func(p *sim.Packet) bool {
			if p.PPID == node.PPIDS1AP && p.From.Addr() == address {
				sent++
			}
			return true
		}
		old.Go("rekey")
		k.Loop.RunFor(2 * time.Second)
		if guarded != (sent == 0) {
			k.fatal("with a lease %v, the old owner has sent %d messages", guarded, sent)
		}
		if guarded {
			k.disk.cutOff = ""
			k.await(old.Name, "moved-out", "by=take-over")
			must.Equal(t, "the number of its UEs", old.Gauges()["registered_ues"], 0)
		}
	}
}

func TestAPoolTakesNothingOverAfterItsStoreWasDown(t *testing.T) {
	k := startPoolKeeping(t, 1).idle()
	k.disk.full = true
	k.Loop.RunFor(time.Minute)
	k.disk.full = false
	k.Loop.RunFor(time.Second)
	k.reachable()
	k.expect(0, "", "taken-over")
	k.expect(1, "ue", "authenticated")
}

// An idle UE's keys go to the new MME on S10, so the old one must not find them again.
func TestKeysThatWentToAPeerAreNotInTheStore(t *testing.T) {
	l := simlab.Describe(1, "{hss: {}, gw: {}, mme1: {}, mme2: {}, enb1: {}, enb2: {neighbours: []}, ue: {}}", apart...)
	store := new(disk)
	l.Store, l.DiskTime = store, 20*time.Millisecond
	p := &pool{rig: newRig(t, 1, &simlab.LTE{Lab: l}), hss: l.Start("hss"), gw: l.Start("gw")}
	p.startMME(1)
	p.startMME(2)
	p.ENBs, p.UE = []*simlab.Node{l.Start("enb1"), l.Start("enb2")}, l.Start("ue")
	p.await("ue", "attached")
	p.Loop.RunFor(time.Second)
	p.do(p.MME, "release")
	p.Loop.RunFor(time.Second)
	must.Equal(t, "the number of keys in the store", store.secrets(), 1)
	p.moveTo(2)
	p.await("mme2", "moved-in")
	must.Equal(t, "the number of keys in the store as they leave", store.secrets(), 0)
	p.Loop.RunFor(5 * time.Second)
	p.servedBy(2)
	p.expect(1, "ue", "authenticated")
}
