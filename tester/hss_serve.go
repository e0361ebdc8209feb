package tester

import (
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/security/aka"
)

// The commands of S6a (TS 29.272 7.2.2).
const (
	UpdateLocation       = 316
	CancelLocation       = 317
	AuthenticationInfo   = 318
	InsertSubscriberData = 319
	DeleteSubscriberData = 320
	PurgeUE              = 321
	ResetHSS             = 322
	NotifyHSS            = 323
)

// home is what an HSS that answers by itself shares with its views.
type home struct {
	subscribers map[ident.IMSI]*record
	views       map[ident.IMSI]*HSS
}

type record struct {
	Subscriber
	sqn aka.SQN
}

// Serving makes the HSS answer by itself, soundly, for these subscribers and no others. Requests
// no longer go to its inbox: a script sees those about its own subscriber through [HSS.About].
func (h *HSS) Serving(subscribers ...Subscriber) *HSS {
	h.home = &home{map[ident.IMSI]*record{}, map[ident.IMSI]*HSS{}}
	for _, s := range subscribers {
		h.home.subscribers[s.IMSI] = &record{Subscriber: s}
	}
	return h
}

// About returns a view of a serving HSS, whose inbox has the requests about one subscriber until the
// script ends. They have been answered already, unless their command is among those that the view Holds.
func (h *HSS) About(imsi ident.IMSI) *HSS {
	view := &HSS{Inbox: newInbox[*DiameterMessage](h.Network, h.owner), node: h.node, home: h.home}
	h.home.views[imsi] = view
	h.Cleanup(func() { delete(h.home.views, imsi) })
	return view
}

// Hold leaves the requests of these commands, and of no others, for the script to answer.
func (h *HSS) Hold(commands ...uint32) { h.held = commands }

func (h *HSS) receive(m *DiameterMessage) {
	if h.home == nil {
		h.Unread = append(h.Unread, m)
		return
	}
	imsi := ident.IMSI(m.Text(diameter.UserName))
	h.noteSubscriber(imsi)
	view := h.home.views[imsi]
	if view == nil {
		h.Serve(m)
		return
	}
	view.Unread = append(view.Unread, m)
	if !slices.Contains(view.held, m.Command()) {
		view.Serve(m)
	}
}

// Serve gives a request the answer of a serving HSS.
func (h *HSS) Serve(m *DiameterMessage) {
	const userUnknown, ulaFlags, separateRegistration, puaFlags = 5001, 1406, 1, 1442
	switch r := h.home.subscribers[ident.IMSI(m.Text(diameter.UserName))]; {
	case r == nil:
		m.Answer(Result{Code: userUnknown, Vendor: Vendor3GPP})
	case m.Command() == AuthenticationInfo:
		h.serveVector(m, r)
	case m.Command() == UpdateLocation:
		data := h.Data
		if data == nil {
			data = Subscription()
		}
		m.Answer(diameter.Success, S6a(ulaFlags).Number(separateRegistration), data, periodicTimer())
	case m.Command() == PurgeUE:
		m.Answer(diameter.Success, S6a(puaFlags).Number(0))
	case m.Command() == NotifyHSS:
		m.Answer(diameter.Success)
	default:
		m.Answer(diameter.CommandUnsupported)
	}
}

// periodicTimer belongs in the Subscription-Data, but NextEPC stalls unless it is also beside it. Others ignore it there.
func periodicTimer() AVP {
	const subscribedPeriodicTimer = 1619
	return Attribute{Code: subscribedPeriodicTimer, Vendor: Vendor3GPP, Optional: true}.Number(uint32(54 * time.Minute / time.Second))
}

// Resynchronisation returns the RAND and the AUTS in an Authentication Information Request, if it has them (7.3.15).
func Resynchronisation(m *DiameterMessage) (random aka.RAND, auts aka.AUTS, ok bool) {
	const requestedEUTRAN, resynchronisationInfo = 1408, 1411
	info := m.Group(S6a(requestedEUTRAN)).Bytes(S6a(resynchronisationInfo))
	if len(info) != len(random)+len(auts) {
		return random, auts, false
	}
	return aka.RAND(info), aka.AUTS(info[len(random):]), true
}

func (h *HSS) serveVector(m *DiameterMessage, r *record) {
	const dataUnavailable = 4181
	next := r.sqn
	if random, auts, ok := Resynchronisation(m); ok {
		highest, err := aka.RecoverSQN(r.Keys, random, auts)
		if err != nil {
			m.Answer(Result{Code: dataUnavailable, Vendor: Vendor3GPP})
			return
		}
		next = max(next, highest)
	}
	next, err := next.Next()
	if err != nil {
		m.Answer(Result{Code: dataUnavailable, Vendor: Vendor3GPP})
		return
	}
	r.sqn, h.Vector = next, aka.NewVector(r.Keys, h.newRAND(), next, 0, h.PLMN)
	m.Answer(diameter.Success, vectorAVP(h.Vector))
}

// Never listens for a time, in which no request of a command may come. Those that have come before count too.
func (h *HSS) Never(d time.Duration, command uint32) {
	h.Helper()
	if h.Within(d, func() bool { return slices.ContainsFunc(h.Unread, ofCommand(command)) }) {
		h.Fatalf("the HSS got the Diameter command %d, which must not come", command)
	}
}

func ofCommand(command uint32) func(*DiameterMessage) bool {
	return func(m *DiameterMessage) bool { return m.Command() == command }
}
