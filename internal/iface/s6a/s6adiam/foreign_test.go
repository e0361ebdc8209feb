package s6adiam

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/tester"
)

// foreign is a scripted Diameter node: another stack's HSS, MME or agent.
type foreign struct {
	*diameter.Node
	world    *sim.World
	host     *sim.Host
	requests []*diameter.Message
	answer   func(*diameter.Message) // nil for silence
}

func (*foreign) Up(*diameter.Conn) {}

func (f *foreign) Request(_ *diameter.Conn, m *diameter.Message) {
	f.requests = append(f.requests, m)
	if f.answer != nil {
		f.answer(m)
	}
}

func agree(m *diameter.Message) { m.Answer(diameter.Success) }

func (r *rig) foreign(host, realm, addr string) *foreign {
	cfg := diameter.DefaultConfig()
	cfg.Host, cfg.Realm = host, realm
	f := &foreign{world: r.World, host: r.Host(host, netip.MustParseAddr(addr)), answer: agree}
	f.Node = diameter.NewNode(f.host.Env, cfg, application, f)
	return f
}

// foreignHSS listens on 127.0.0.9, and returns its user too.
func (r *rig) foreignHSS(kind s6a.NodeKind) (*foreign, *user) {
	f := r.foreign("hss.example.org", "example.org", "127.0.0.9")
	must.Do(f.Listen(diameter.TCP, netip.MustParseAddrPort("127.0.0.9:3868"), DefaultServerConfig().Peers))
	u := r.user("node", kind, "servers=127.0.0.9:3868")
	r.Loop.RunFor(time.Second)
	return f, u
}

// ask returns the result of a request about the test subscriber.
func (f *foreign) ask(command uint32, avps ...diameter.AVP) (result diameter.Result) {
	f.Open()[0].Send(&diameter.Request{Command: command}, append(avps, diameter.UserName.Text(string(imsi))), func(m *diameter.Message, err error) {
		result = must.Get(m, err).Result()
	})
	f.world.Loop.RunFor(10 * time.Millisecond)
	return result
}

func (f *foreign) last(a diameter.Attribute) string { return f.requests[len(f.requests)-1].Text(a) }

// sentOf returns the requests or the answers of a command that have crossed the network.
func (r *rig) sentOf(command uint32, requests bool) [][]byte {
	return slices.DeleteFunc(slices.Clone(r.sent), func(m []byte) bool {
		return binary.BigEndian.Uint32(m[4:])&0xffffff != command || (m[4]&0x80 != 0) != requests
	})
}

func retransmitted(message []byte) bool { return message[4]&0x10 != 0 }
func endToEnd(message []byte) uint32    { return binary.BigEndian.Uint32(message[16:]) }

func TestCancelLocationWithAnyFlags(t *testing.T) {
	for _, kind := range []s6a.NodeKind{s6a.MME, s6a.SGSN, s6a.MSC} {
		hss, u := newRig(t, diameter.TCP, "").foreignHSS(kind)
		hss.ask(cancelLocation, cancellationType.Number(2))
		for flags := range uint32(4) {
			hss.ask(cancelLocation, cancellationType.Number(2), clrFlags.Number(flags))
		}
		hss.ask(cancelLocation, cancellationType.Number(0), clrFlags.Number(2))
		if result := hss.ask(cancelLocation, cancellationType.Number(258)); result.Code != 5004 {
			t.Errorf("%v: an unknown type is answered %v", kind, result)
		}
		const withdrawn, reattach = s6a.SubscriptionWithdrawn, s6a.ReattachRequired
		if !slices.Equal(u.cancelled, []s6a.Cancellation{withdrawn, withdrawn, withdrawn, reattach, reattach, s6a.MovedToOtherMME}) {
			t.Errorf("%v: %q", kind, u.cancelled)
		}
	}
}

func TestResultsGiveTheCausesOfAnnexA(t *testing.T) {
	const none = -1
	for _, c := range []struct {
		code, vendor uint32
		diagnostic   int
		want         string // EMM, GMM and MM
	}{
		{5001, vendor3GPP, none, "8 8 2"},
		{5420, vendor3GPP, none, "15 15 15"},
		{5420, vendor3GPP, 0, "15 15 15"},
		{5420, vendor3GPP, 1, "7 7 15"},
		{5421, vendor3GPP, none, "15 15 15"},
		{5004, vendor3GPP, none, "11 11 11"},
		{5004, vendor3GPP, 2, "15 15 15"},
		{5004, vendor3GPP, 3, "14 14 15"},
		{5004, vendor3GPP, 4, "14 14 15"},
		{5422, vendor3GPP, none, "6 6 6"},
		{4181, vendor3GPP, none, "17 17 17"},
		{5003, 0, none, "15 15 15"},
		{3003, 0, none, "15 15 15"},
		{3002, 0, none, "17 17 17"},
		{3004, 0, none, "17 17 17"},
		{5001, 0, none, "17 17 17"},
		{5004, 0, none, "17 17 17"},
		{5005, 0, none, "17 17 17"},
		{5012, 0, none, "17 17 17"},
	} {
		hss, u := newRig(t, diameter.TCP, "").foreignHSS(s6a.MME)
		hss.answer = func(m *diameter.Message) {
			m.Answer(diameter.Result{Code: c.code, Vendor: c.vendor}, diameter.If(c.diagnostic != none, errorDiagnostic.Number(uint32(c.diagnostic))))
		}
		_, noVector := u.vector(imsi, nil)
		_, noUpdate := await(u, u.UpdateLocation, s6a.UpdateLocationRequest{IMSI: imsi, Serving: plmn})
		for _, err := range []error{noVector, noUpdate} {
			if got := s6a.Causes(err); err == nil || fmt.Sprintf("%d %d %d", got.EMM, got.GMM, got.MM) != c.want {
				t.Errorf("%+v: %v gives %d, %d and %d", c, err, got.EMM, got.GMM, got.MM)
			}
		}
	}
}

func apnAVP(id uint32, name string) diameter.AVP {
	return apnConfiguration.Group(contextIdentifier.Number(id), pdnType.Number(0), serviceSelection.Text(name),
		subscribedQoS.Group(qci.Number(9), arp.Group(priorityLevel.Number(8))))
}

// subscribe has the HSS answer with a plain subscription and more.
func (f *foreign) subscribe(more ...diameter.AVP) {
	f.answer = func(m *diameter.Message) { m.Answer(diameter.Success, tester.Subscription(more...)) }
}

func TestRestrictedSubscriptions(t *testing.T) {
	barred := subscriberStatus.Number(1)
	for name, c := range map[string]struct {
		avps           []diameter.AVP
		mme, sgsn, msc error
	}{
		"granted":        {avps: []diameter.AVP{subscriberStatus.Number(0), operatorBarring.Number(1), accessRestriction.Number(0b101110)}},
		"barred":         {[]diameter.AVP{barred}, s6a.ErrBarred, s6a.ErrBarred, s6a.ErrBarred},
		"packets barred": {[]diameter.AVP{barred, operatorBarring.Number(1)}, s6a.ErrBarred, s6a.ErrBarred, nil},
		"roamers barred": {[]diameter.AVP{barred, operatorBarring.Number(4)}, s6a.ErrRoamingRestricted, s6a.ErrRoamingRestricted, nil},
		"calls barred":   {avps: []diameter.AVP{barred, operatorBarring.Number(8)}},
		"no E-UTRAN":     {[]diameter.AVP{accessRestriction.Number(16)}, s6a.ErrRATNotAllowed, nil, nil},
		"no UTRAN":       {[]diameter.AVP{accessRestriction.Number(47)}, nil, s6a.ErrRATNotAllowed, s6a.ErrRATNotAllowed},
		"packets only":   {[]diameter.AVP{networkAccessMode.Number(2)}, nil, nil, s6a.ErrNoCircuitSubscription},
		"unsupported":    {[]diameter.AVP{roamingRestricted.Number(0)}, s6a.ErrRoamingRestricted, s6a.ErrRoamingRestricted, s6a.ErrRoamingRestricted},
	} {
		hss, u := newRig(t, diameter.TCP, "").foreignHSS(s6a.MME)
		hss.subscribe(c.avps...)
		s := u.update(true)
		for kind, want := range []error{s6a.MME: c.mme, s6a.SGSN: c.sgsn, s6a.MSC: c.msc} {
			if got := s.Check(s6a.NodeKind(kind), imsi, plmn); !errors.Is(got, want) {
				t.Errorf("%s, at the %v: %v, want %v", name, s6a.NodeKind(kind), got, want)
			}
		}
		if err := s.Check(s6a.MME, "310410000000001", plmn); name == "roamers barred" && err != nil {
			t.Errorf("a subscriber at home gets %v", err)
		}
	}
}

func TestBarredSubscriptionNeedsNoAPN(t *testing.T) {
	hss, u := newRig(t, diameter.TCP, "").foreignHSS(s6a.MME)
	for status, want := range []error{s6a.ErrUnavailable, nil} {
		hss.answer = func(m *diameter.Message) {
			m.Answer(diameter.Success, subscriptionData.Group(subscriberStatus.Number(uint32(status))))
		}
		if _, err := await(u, u.UpdateLocation, s6a.UpdateLocationRequest{IMSI: imsi, Serving: plmn}); !errors.Is(err, want) {
			t.Errorf("status %d: %v", status, err)
		}
	}
}

func TestMSISDN(t *testing.T) {
	hss, u := newRig(t, diameter.TCP, "").foreignHSS(s6a.MME)
	for octets, want := range map[string]string{"\x51\x55\x21\x43\x65\xf7": "15551234567", "\x94\x71": "4917", "\x1f\x32": "", "\xab": "", "123456789": ""} {
		hss.subscribe(msisdn.Text(octets))
		if got := u.update(true).MSISDN; string(got) != want {
			t.Errorf("%x is read as %q", octets, got)
		}
	}
}

func TestInsertSubscriberDataChangesOnlyWhatItNames(t *testing.T) {
	hss, u := newRig(t, diameter.TCP, "").foreignHSS(s6a.MME)
	insert := func(want uint32, state string, avps ...diameter.AVP) {
		t.Helper()
		result, got := hss.ask(insertSubscriberData, subscriptionData.Group(avps...)), ""
		if s := u.subscription; s != nil {
			got = fmt.Sprintf("%s %x %x %d", s.MSISDN, s.Barring, s.Access, s.AMBR.Uplink)
			for _, c := range s.APNs {
				got += " " + string(c.APN)
			}
		}
		if result.Code != want || got != state {
			t.Errorf("result %d leaves %q; want %d and %q", result.Code, got, want, state)
		}
	}
	profile := func(modified, defaultID uint32, apns ...diameter.AVP) diameter.AVP {
		return apnProfile.Group(append(apns, contextIdentifier.Number(defaultID), allAPNsIncluded.Number(modified))...)
	}
	insert(5001, "", subscriberStatus.Number(1))
	hss.subscribe(msisdn.Text("\x94\x71"))
	u.subscription = new(u.update(true))
	insert(2001, "4917 1 0 1000000 internet", subscriberStatus.Number(1), operatorBarring.Number(1))
	insert(2001, "4917 1 10 1000000 internet", accessRestriction.Number(16))
	insert(2001, "4917 0 10 5 internet", subscriberStatus.Number(0), ambrAVP(eps.AMBR{Uplink: 5}))
	insert(2001, "4917 0 10 5 ims internet", profile(1, 2, apnAVP(2, "ims")))
	insert(2001, "4917 0 10 5 web ims", profile(1, 1, apnAVP(1, "web")))
	insert(5004, "4917 0 10 5 web ims", subscriberStatus.Number(1), profile(0, 3, apnAVP(3, "no name")))
	insert(2001, "4917 0 10 5 iot", profile(0, 3, apnAVP(3, "iot")))
}

func TestDestinationHostOnceItIsKnown(t *testing.T) {
	r := newRig(t, diameter.TCP, "")
	agent, u := r.foreignHSS(s6a.MME)
	// The scripted node speaks for an HSS behind it by putting that one's name into its answers.
	behind := "one.example.net"
	r.OnTCP = func(p *sim.Packet) bool {
		if p.From.Port() == diameter.Port {
			p.Payload = []byte(strings.NewReplacer("hss.example.org", behind, "example.org", "example.net").Replace(string(p.Payload)))
		}
		return true
	}
	expect := func(when string, want ...string) {
		t.Helper()
		var got []string
		for _, m := range agent.requests {
			got = append(got, m.Text(diameter.DestinationHost)+"/"+m.Text(diameter.DestinationRealm))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: %q, want %q", when, got, want)
		}
		agent.requests = nil
	}
	agent.subscribe()
	u.update(true)
	u.update(true)
	must.Get(await(u, u.UpdateLocation, s6a.UpdateLocationRequest{IMSI: "001010000000002", Serving: plmn}))
	expect("at first", "/example.org", "one.example.net/example.net", "/example.org")

	behind = "two.example.net"
	serve := agent.answer
	agent.answer = func(m *diameter.Message) {
		if m.Text(diameter.DestinationHost) == "one.example.net" {
			m.Answer(diameter.Result{Code: 3002})
		} else {
			serve(m)
		}
	}
	u.update(true)
	u.purge()
	u.update(true)
	expect("when the HSS is replaced", "one.example.net/example.net", "/example.org", "two.example.net/example.net", "/example.org")
}

func TestFailoverMarksOnlyARequestThatWasNotAnswered(t *testing.T) {
	for _, lost := range []bool{true, false} {
		r := newRig(t, diameter.TCP, "")
		var servers []*foreign
		for _, addr := range []string{"127.0.0.8", "127.0.0.9"} {
			f := r.foreign("hss"+addr, "example.org", addr)
			must.Do(f.Listen(diameter.TCP, netip.MustParseAddrPort(addr+":3868"), DefaultServerConfig().Peers))
			f.subscribe()
			servers = append(servers, f)
		}
		u := r.user("mme", s6a.MME, "servers=127.0.0.8:3868,127.0.0.9:3868")
		r.Loop.RunFor(time.Second)
		u.update(true)
		if len(servers[0].requests) == 0 {
			slices.Reverse(servers)
		}
		usual, other := servers[0], servers[1]
		usual.answer = func(m *diameter.Message) {
			if lost {
				usual.host.Kill()
			} else {
				m.Answer(diameter.TooBusy)
			}
		}
		u.update(true)
		sent := r.sentOf(updateLocation, true)[1:]
		sameSession := usual.last(diameter.SessionID) == other.last(diameter.SessionID)
		if len(sent) != 2 || retransmitted(sent[0]) || retransmitted(sent[1]) != lost || (endToEnd(sent[0]) == endToEnd(sent[1])) != lost || sameSession != lost {
			t.Errorf("lost %v: sent %.20x", lost, sent)
		}
		if first, second := usual.last(diameter.DestinationHost), other.last(diameter.DestinationHost); first == "" || second != "" {
			t.Errorf("lost %v: the Destination-Hosts are %q and %q", lost, first, second)
		}
	}
}

// loseAnswer cuts a client's connection in place of the HSS's next answer to a command, and runs meanwhile.
func (r *rig) loseAnswer(command uint32, meanwhile func()) {
	record := r.OnTCP
	r.OnTCP = func(p *sim.Packet) bool {
		record(p)
		if len(r.sentOf(command, false)) > 0 {
			r.OnTCP, p.Payload[0] = record, 0 // no version of Diameter
			r.Loop.Post(meanwhile)
		}
		return true
	}
}

func TestDuplicateGetsTheFirstAnswerAndChangesNothing(t *testing.T) {
	r := newRig(t, diameter.TCP, "")
	a, b := r.user("a", s6a.MME), r.user("b", s6a.MME)
	r.loseAnswer(authenticationInfo, func() {})
	v := must.Get(a.vector(imsi, nil))
	if got, err := tester.TestSubscriber(1).USIM(0).Authenticate(v.RAND, v.AUTN, plmn); got.SQN != 0x20 || len(r.sentOf(authenticationInfo, true)) != 2 {
		t.Errorf("the vector has SQN %v, %v", got.SQN, err)
	}
	// The UE has moved on by the time the update comes again.
	r.loseAnswer(updateLocation, func() {
		b.UpdateLocation(s6a.UpdateLocationRequest{IMSI: imsi, Serving: plmn}, func(s s6a.Subscription, err error) { must.Get(s, err) })
	})
	a.update(true)
	if len(r.sentOf(updateLocation, true)) != 3 || len(a.cancelled) != 1 || len(b.cancelled) != 0 {
		t.Errorf("a got %v and b %v", a.cancelled, b.cancelled)
	}
}

func TestDeleteSubscriberDataWithdrawsAnyAPNButTheDefault(t *testing.T) {
	hss, u := newRig(t, diameter.TCP, "").foreignHSS(s6a.MME)
	must.Equal(t, "the result for an unknown subscriber", hss.ask(deleteSubscriberData, dsrFlags.Number(8)), userUnknown)
	u.subscription = &s6a.Subscription{APNs: []s6a.APNConfig{{ID: 1}, {ID: 2}, {ID: 3}, {ID: 4}}}
	for _, c := range []struct {
		flags, first, second, result uint32
		left                         int
	}{{8, 2, 1, 5012, 4}, {2, 2, 3, 5012, 4}, {64, 2, 3, 2001, 4}, {8, 2, 4, 2001, 2}} {
		result := hss.ask(deleteSubscriberData, dsrFlags.Number(c.flags), contextIdentifier.Number(c.first), contextIdentifier.Number(c.second))
		if result.Code != c.result || len(u.subscription.APNs) != c.left {
			t.Errorf("%+v: %v leaves %v", c, result, u.subscription.APNs)
		}
	}
}

func TestResetReachesTheNode(t *testing.T) {
	hss, u := newRig(t, diameter.TCP, "").foreignHSS(s6a.MME)
	if result := hss.ask(reset); !result.OK() || u.resets != 1 {
		t.Errorf("%v, and %d resets", result, u.resets)
	}
}
