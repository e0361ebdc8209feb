package tester

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

// S1Reader is an [ENB], an [S1Connection] or a [UE]. Each reads the eNB's inbox, and passes over
// what an MME may send at any time, unless the script waits for just that:
//
//   - All acknowledge an MME Configuration Update, and ignore Overload Start and Stop.
//   - An eNB and a connection leave Downlink NAS Transports to the UE.
//   - A connection and a UE leave the MME's requests on the eNB's other connections to those.
//   - A UE ignores EMM Information, Service Accept and the paging of others, and confirms the release of the
//     connection that it has left. It reads a Downlink NAS Transport as the NAS message in it.
type S1Reader interface {
	Receiver
	// seek returns the next message that is not passed over, or nil if none comes in time.
	seek(want kinds, deadline time.Time) any
	enb() *ENB
}

// Silence, as one of the answers of [OneOf] or [UE.Follow], allows that nothing comes for so long.
type Silence time.Duration

// kinds is the types of the messages that a script waits for.
type kinds struct {
	types   []reflect.Type
	silence Silence
}

func kindOf[M any]() kinds { return kinds{types: []reflect.Type{reflect.TypeFor[M]()}} }

func kindsOf(samples []any) (k kinds) {
	for _, sample := range samples {
		if silence, ok := sample.(Silence); ok {
			k.silence = silence
		} else {
			k.types = append(k.types, reflect.TypeOf(sample))
		}
	}
	return k
}

func (k kinds) has(msg any) bool {
	return msg != nil && slices.ContainsFunc(k.types, reflect.TypeOf(msg).AssignableTo)
}

func (k kinds) String() string {
	var names []string
	for _, t := range k.types {
		names = append(names, typeName(t))
	}
	if k.silence > 0 {
		names = append(names, "nothing")
	}
	return strings.Join(names, " or ")
}

func typeName(t reflect.Type) string {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.Name()
}

// Describe names a message, with its cause if it has one. It shows no key.
func Describe(msg any) string {
	value := reflect.Indirect(reflect.ValueOf(msg))
	if value.Kind() != reflect.Struct {
		return "nothing"
	}
	name, cause := value.Type().Name(), reflect.Indirect(value.FieldByName("Cause"))
	if !cause.IsValid() {
		return name
	}
	if ie, ok := cause.Interface().(s1ap.Cause); ok {
		return fmt.Sprintf("%s (%s)", name, s1.CauseText(ie))
	}
	return fmt.Sprintf("%s (%v)", name, cause)
}

// OneOf waits for the next message, which must be of the type of one of the answers, and returns it.
// Their fields are not compared. If a [Silence] is among them and nothing comes, it returns nil.
//
//	tester.OneOf(ue, &eps.ServiceReject{}, &s1ap.UEContextReleaseCommand{}, tester.Silence(time.Second))
func OneOf(r S1Reader, answers ...any) any {
	r.Helper()
	return require(r, kindsOf(answers), r.seek)
}

// require fails the script unless seek finds what it wants in time.
func require(r S1Reader, want kinds, seek func(kinds, time.Time) any) any {
	r.Helper()
	e := r.enb()
	limit := e.Patience
	if want.silence > 0 {
		limit = time.Duration(want.silence)
	}
	switch msg := seek(want, e.Now().Add(limit)); {
	case want.has(msg), msg == nil && want.silence > 0:
		return msg
	case msg != nil:
		r.Fatalf("got %s, want %v", Describe(msg), want)
	case e.Down:
		r.Fatalf("the association of %s ended, want %v", e.owner, want)
	default:
		r.Fatalf("waited %v in vain for %v at %s", limit, want, e.owner)
	}
	return nil
}

// Never listens for a time, in which no message of the type of any of the samples may come. It returns
// the others. It confirms a release of the reader's connection, and answers nothing else. A UE also
// looks at the NAS messages inside an Initial Context Setup Request and the like.
func Never(r S1Reader, d time.Duration, samples ...any) (others []any) {
	r.Helper()
	forbidden, deadline := kindsOf(samples), r.enb().Now().Add(d)
	for {
		msg := r.seek(forbidden, deadline)
		if msg == nil {
			return others
		}
		if forbidden.has(msg) {
			r.Fatalf("got %s, which must not come", Describe(msg))
		}
		others = append(others, msg)
		if l, ok := r.(interface{ overhear(any) }); ok {
			l.overhear(msg)
		}
	}
}

func (e *ENB) enb() *ENB { return e }

// take removes from the inbox the first message that is the reader's. It returns nil if none comes in time, or none can come.
func (e *ENB) take(deadline time.Time, own func(s1ap.Message) bool) s1ap.Message {
	e.Helper()
	e.Within(max(0, deadline.Sub(e.Now())), func() bool { return e.Down || slices.ContainsFunc(e.Unread, own) })
	i := slices.IndexFunc(e.Unread, own)
	if i < 0 && e.Down { // Time must pass, or a script that listens in a loop would hold up all others for ever.
		e.Wait(min(e.Lull, max(0, deadline.Sub(e.Now()))))
	}
	if i < 0 {
		return nil
	}
	msg := e.Unread[i]
	e.Unread = slices.Delete(e.Unread, i, i+1)
	return msg
}

func (e *ENB) seek(want kinds, deadline time.Time) any {
	e.Helper()
	return e.seekAmong(want, deadline, func(msg s1ap.Message) bool { return want.has(msg) || !is[*s1ap.DownlinkNASTransport](msg) })
}

func (e *ENB) seekAmong(want kinds, deadline time.Time, own func(s1ap.Message) bool) any {
	e.Helper()
	for {
		msg := e.take(deadline, own)
		if msg == nil {
			return nil
		}
		if want.has(msg) || !e.passOver(msg) {
			return msg
		}
	}
}

// passOver deals with a message that is about no script, and reports whether it is one.
func (e *ENB) passOver(msg s1ap.Message) bool {
	switch msg.(type) {
	case *s1ap.MMEConfigurationUpdate:
		e.Send(&s1ap.MMEConfigurationUpdateAcknowledge{})
		return true
	case *s1ap.OverloadStart, *s1ap.OverloadStop:
		return true
	}
	return false
}

func (c *S1Connection) seek(want kinds, deadline time.Time) any {
	c.Helper()
	return c.seekAmong(want, deadline, func(msg s1ap.Message) bool {
		return c.reads(msg, want) && (want.has(msg) || !is[*s1ap.DownlinkNASTransport](msg))
	})
}

// reads reports whether a message is the connection's, or is the awaited answer to a request that was sent on another.
func (c *S1Connection) reads(msg s1ap.Message, want kinds) bool {
	return !c.isAnothers(msg) || want.has(msg) && msg.Info().Kind != per.Initiating
}

// isAnothers reports whether a message is for another connection that the eNB has had.
func (c *S1Connection) isAnothers(msg s1ap.Message) bool {
	var id s1ap.ENBUES1APID
	switch msg := msg.(type) {
	case *s1ap.ErrorIndication: // Its ids may be wrong ones that the script has sent.
		return false
	case *s1ap.UEContextReleaseCommand:
		if pair := msg.UES1APIDs.UES1APIDPair; pair != nil {
			id = pair.ENBUES1APID
		} else if mme := msg.UES1APIDs.MMEUES1APID; mme != nil {
			return c.MMEID != 0 && *mme != c.MMEID
		}
	default:
		if field := reflect.ValueOf(msg).Elem().FieldByName("ENBUES1APID"); field.IsValid() {
			id, _ = field.Interface().(s1ap.ENBUES1APID)
		}
	}
	return id != c.ENBID && id >= 1 && id <= c.lastUEID
}

func (c *S1Connection) overhear(msg any) {
	if command, ok := msg.(*s1ap.UEContextReleaseCommand); ok {
		c.ConfirmRelease(command)
	}
}

func is[M any](msg any) bool {
	_, ok := msg.(M)
	return ok
}

// nasIn returns the NAS PDUs that an S1AP message carries.
func nasIn(msg any) (pdus [][]byte) {
	switch msg := msg.(type) {
	case *s1ap.InitialUEMessage:
		pdus = append(pdus, msg.NASPDU)
	case *s1ap.UplinkNASTransport:
		pdus = append(pdus, msg.NASPDU)
	case *s1ap.DownlinkNASTransport:
		pdus = append(pdus, msg.NASPDU)
	case *s1ap.NASNonDeliveryIndication:
		pdus = append(pdus, msg.NASPDU)
	case *s1ap.ERABReleaseCommand:
		pdus = append(pdus, msg.NASPDU)
	case *s1ap.InitialContextSetupRequest:
		for _, item := range msg.ERABToBeSetupListCtxtSUReq {
			pdus = append(pdus, item.NASPDU)
		}
	case *s1ap.ERABSetupRequest:
		for _, item := range msg.ERABToBeSetupListBearerSUReq {
			pdus = append(pdus, item.NASPDU)
		}
	case *s1ap.ERABModifyRequest:
		for _, item := range msg.ERABToBeModifiedListBearerModReq {
			pdus = append(pdus, item.NASPDU)
		}
	}
	return slices.DeleteFunc(pdus, func(pdu []byte) bool { return len(pdu) == 0 })
}
