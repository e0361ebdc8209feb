package vlr

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/codec/sms"
	"github.com/keyhop/keyhop/internal/iface/sgs"
	"github.com/keyhop/keyhop/internal/nf/shared/smsc"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/tester"
)

// bed is a VLR whose HSS is remote. The test plays the MME, and the phones CP message by CP message.
type bed struct {
	*simtest.Bed
	sgs.Handler // Only the methods below are called.
	vlr         *VLR
	phones      map[ident.IMSI]*phone
}

type phone struct {
	*bed
	ue      sgs.UE
	absent  bool
	alerted bool
	pagings int
	heard   []sms.CP
}

func newBed(tb testing.TB, settings ...string) (b *bed, alice, bob *phone) {
	b = &bed{Bed: simtest.New(tb, 1), phones: map[ident.IMSI]*phone{}}
	b.start(settings...)
	return b, b.attach("001010000000001", "491700000001"), b.attach("001010000000002", "491700000002")
}

func (b *bed) start(settings ...string) {
	start := func(env *node.Env, cfg smsc.Config) (*VLR, error) { return Start(env, cfg, ident.TestPLMN(), nil) }
	b.vlr = simtest.Start(b.Bed, b.Host("mme", netip.MustParseAddr("127.0.0.1")), new(smsc.DefaultConfig()), start, settings...)
	b.vlr.SetHandler(b)
	b.Nodes = []node.Node{b.vlr}
}

func (b *bed) attach(imsi ident.IMSI, number ident.MSISDN) *phone {
	p := &phone{bed: b, ue: sgs.UE{IMSI: imsi, MSISDN: number}}
	b.phones[imsi] = p
	b.vlr.UpdateLocation(sgs.LocationUpdate{UE: p.ue}, func(sgs.Location, error) {})
	b.Settle()
	return p
}

func (b *bed) Page(paging sgs.Paging) {
	p := b.phones[paging.IMSI]
	if p == nil {
		b.vlr.RejectPaging(paging.IMSI, sgsap.CauseIMSIUnknown)
		return
	}
	p.pagings++
	if p.absent {
		b.vlr.RejectPaging(paging.IMSI, sgsap.CauseUEUnreachable)
	} else {
		b.vlr.AnswerPaging(p.ue, paging.Service, sgsap.EMMIdle)
	}
}

func (b *bed) Alert(imsi ident.IMSI) bool {
	b.phones[imsi].alerted = true
	return true
}

func (b *bed) Downlink(imsi ident.IMSI, message []byte) {
	b.phones[imsi].heard = append(b.phones[imsi].heard, must.Get(sms.DecodeCP(message)))
}

func (p *phone) say(m sms.CP) {
	p.vlr.Uplink(p.ue, must.Get(m.AppendBinary(nil)))
	p.Settle()
}

func (p *phone) hear(kind sms.CPType) sms.CP {
	p.Helper()
	p.Until(kind.String(), func() bool { return len(p.heard) > 0 })
	m := p.heard[0]
	p.heard = p.heard[1:]
	tester.Equal(p, "the CP message", m.Type, kind)
	return m
}

func data(rp sms.RP) sms.CP { return sms.CP{Type: sms.CPData, RPDU: must.Get(rp.AppendBinary(nil))} }

// request returns the cause of the RP-ERROR, or zero for an RP-ACK.
func (p *phone) request(rp sms.RP) sms.RPCause {
	p.Helper()
	p.say(data(rp))
	p.hear(sms.CPAck)
	answer := must.Get(sms.DecodeRP(p.hear(sms.CPData).RPDU))
	p.say(sms.CP{Type: sms.CPAck})
	return answer.Cause
}

func (p *phone) submit(s sms.Submit) sms.RPCause {
	p.Helper()
	return p.request(sms.RP{Type: sms.RPData, TPDU: must.Get(s.AppendBinary(nil))})
}

func text(to, words string) sms.Submit {
	return sms.Submit{To: must.Get(sms.ParseAddress(to)), Content: must.Get(sms.Split(words, 0))[0]}
}

// receive answers the next message with an RP-ERROR of a cause, or for zero an RP-ACK.
func (p *phone) receive(cause sms.RPCause) sms.Downlink {
	p.Helper()
	m := p.hear(sms.CPData)
	rp := must.Get(sms.DecodeRP(m.RPDU))
	answer := sms.RP{Type: sms.RPAck, Reference: rp.Reference, Cause: cause}
	if cause != 0 {
		answer.Type = sms.RPError
	}
	p.say(sms.CP{Type: sms.CPAck, TI: m.TI, ToOriginator: true})
	p.say(sms.CP{Type: sms.CPData, TI: m.TI, ToOriginator: true, RPDU: data(answer).RPDU})
	p.hear(sms.CPAck)
	return must.Get(sms.DecodeDownlink(rp.TPDU))
}

func (p *phone) reads(want string) sms.Deliver {
	p.Helper()
	m := p.receive(0).(sms.Deliver)
	tester.Equal(p, "the text", sms.Join(m.Content), want)
	return m
}

const bobsNumber = "+491700000002"

func TestContentPassesUnharmed(t *testing.T) {
	b, alice, bob := newBed(t)
	s := text(bobsNumber, "")
	s.Reference, s.WantsReport, s.ReplyPath = 77, true, true
	s.Content = sms.Content{Protocol: 0x41, Coding: 0xf5, HasHeader: true, Length: 9, Data: must.Hex("06 05040b8423f0 ff00")}
	tester.Equal(t, "the cause", alice.submit(s), 0)
	got := bob.receive(0).(sms.Deliver)
	b.Alike("the message", []any{got.From, got.Content, got.ReplyPath, got.WantsReport, got.More}, []any{"+491700000001", s.Content, true, true, false})
	report := alice.receive(0).(sms.StatusReport)
	b.Alike("the report", []any{report.Reference, report.To, report.Status, report.Submitted.Equal(got.Submitted)}, []any{77, bobsNumber, sms.StatusReceived, true})
	b.Empty()
}

func TestNumbers(t *testing.T) {
	b, alice, bob := newBed(t, "country-code=49")
	for _, dialled := range []string{"491700000002", "00491700000002", "01700000002", "001010000000002"} {
		alice.submit(text(dialled, dialled))
		bob.reads(dialled)
	}
	tester.Equal(t, "the cause for nobody's number", alice.submit(text("+4911111", "x")), sms.RPUnassignedNumber)
	tester.Equal(t, "the cause for an SMS-COMMAND", alice.request(sms.RP{Type: sms.RPData, TPDU: must.Hex("02000000000081")}), sms.RPFacilityNotImplemented)
	tester.Equal(t, "the cause for a cut TPDU", alice.request(sms.RP{Type: sms.RPData, TPDU: []byte{1}}), sms.RPSemanticallyIncorrect)

	carol := b.attach("001010000000003", bob.ue.MSISDN) // She has taken over his number.
	bob = b.attach(bob.ue.IMSI, "")
	bob.submit(text(bobsNumber, "hello"))
	tester.Equal(t, "the sender", carol.reads("hello").From.String(), "001010000000002")
	b.Empty()
}

func TestMessagesWaitInOrder(t *testing.T) {
	b, alice, bob := newBed(t)
	bob.absent = true
	alice.submit(text(bobsNumber, "one"))
	b.Do("send-sms", "to="+bobsNumber, "text=two")
	b.Wait(24 * time.Hour)
	tester.Equal(t, "whether the pauses grow", bob.alerted && bob.pagings > 24 && bob.pagings < 60, true)
	bob.absent = false
	b.vlr.ReportActivity(bob.ue.IMSI)
	bob.receive(sms.RPMemoryCapacityExceeded)
	b.Gauge("sms_stored", 2)
	bob.request(sms.RP{Type: sms.RPMemoryAvailable, Reference: 1})
	tester.Equal(t, "whether more is announced", bob.reads("one").More, true)
	tester.Equal(t, "whether more is announced", bob.reads("two").More, false)
	b.Empty()
}

func TestFailureIsReported(t *testing.T) {
	b, alice, bob := newBed(t, "validity=1h")
	s := text(bobsNumber, "x")
	s.WantsReport = true
	alice.submit(s)
	bob.receive(sms.RPProtocolError)
	tester.Equal(t, "the status", alice.receive(0).(sms.StatusReport).Status, sms.StatusRemoteProcedureError)

	bob.absent = true
	for asked, want := range map[time.Duration]time.Duration{0: time.Hour, 10 * time.Minute: 10 * time.Minute, 48 * time.Hour: time.Hour} {
		s.Validity.Period = asked
		alice.submit(s)
		b.Within(2*time.Hour, func() bool { return len(alice.heard) > 0 })
		report := alice.receive(0).(sms.StatusReport)
		b.Alike("the report", []any{report.Status, report.Discharged.Sub(report.Submitted)}, []any{sms.StatusExpired, want})
	}
	b.Empty()
}

func TestLostMessagesCauseNoLossAndNoDuplicate(t *testing.T) {
	b, alice, bob := newBed(t)
	s := text(bobsNumber, "once")
	request := data(sms.RP{Type: sms.RPData, TPDU: must.Get(s.AppendBinary(nil))})
	alice.say(request)
	alice.say(request) // She has missed the CP-ACK.
	alice.heard = nil
	s.RejectDuplicates = true
	tester.Equal(t, "the cause for a duplicate", alice.submit(s), sms.RPTransferRejected)
	b.Gauge("sms_stored", 1)

	b.Wait(45 * time.Second)
	tester.Equal(t, "the number of unanswered copies", len(bob.heard), 3)
	bob.heard = nil
	b.Wait(20 * time.Second)
	bob.reads("once")
	b.Empty()
}

func TestOneSenderCannotFillTheStore(t *testing.T) {
	b, alice, bob := newBed(t, "max-messages=514")
	carol := b.attach("001010000000003", "3")
	carol.absent, bob.absent = true, true
	for i := range 512 {
		tester.Equal(t, "the cause", alice.submit(text([]string{bobsNumber, "3"}[i%2], "x")), 0)
	}
	tester.Equal(t, "the cause beyond her share", alice.submit(text("3", "x")), sms.RPCongestion)
	tester.Equal(t, "the cause for another sender", bob.submit(text("3", "x")), 0)
	must.FailSaying(t, b.Ctl("send-sms", "to=3", fmt.Sprintf("text=x%0160d", 0))(), "sms.max-messages (514)")
	b.Gauge("sms_stored", 513)
	b.Wait(73 * time.Hour)
	b.Empty()
}

func TestMessagesOutlastARestart(t *testing.T) {
	file := "file=" + filepath.Join(t.TempDir(), "sms")
	b, alice, bob := newBed(t, file)
	bob.absent = true
	s := text(bobsNumber, "kept")
	s.Reference, s.WantsReport = 5, true
	alice.submit(s)
	b.vlr.Stop(func() {})
	b.start(file)
	b.attach(bob.ue.IMSI, bob.ue.MSISDN).reads("kept")
	report := alice.receive(0).(sms.StatusReport)
	b.Alike("the report", []any{report.Reference, report.To}, []any{5, bobsNumber})
	b.vlr.Stop(func() {})
	b.start(file)
	b.Empty()
}

func TestAMessageThatCannotBeStoredIsRefused(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "spool")
	must.Succeed(t, os.Mkdir(folder, 0o700))
	b, alice, bob := newBed(t, "file="+filepath.Join(folder, "sms"))
	must.Succeed(t, os.Remove(folder))
	tester.Equal(t, "the cause", alice.submit(text(bobsNumber, "refused")), sms.RPTemporaryFailure)
	must.FailSaying(t, b.Ctl("send-sms", "to="+bobsNumber, "text=refused")(), "could not be stored")
	tester.Equal(t, "the pagings", bob.pagings, 0)
	b.Empty()
	must.Succeed(t, os.Mkdir(folder, 0o700))
	tester.Equal(t, "the cause", alice.submit(text(bobsNumber, "taken")), 0)
	bob.reads("taken")
}

func TestFrozenFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "sms")
	must.Succeed(t, os.WriteFile(path, must.Read(t, "testdata", "sms-v1.json"), 0o600))
	_, alice, bob := newBed(t, "file="+path)
	bob.reads("hi")
	tester.Equal(t, "the reference", alice.receive(0).(sms.StatusReport).Reference, 5)

	for content, words := range map[string]string{`{"version":2,"messages":7}`: "version 2", "imsi,k\n": "not a file of short messages"} {
		must.Succeed(t, os.WriteFile(path, []byte(content), 0o600))
		cfg := smsc.DefaultConfig()
		cfg.File = path
		_, err := Start(alice.vlr.env, cfg, ident.TestPLMN(), nil)
		must.FailSaying(t, err, words)
		tester.Equal(t, "the file afterwards", string(must.Read(t, path)), content)
	}
}

func FuzzUplink(f *testing.F) {
	f.Add(must.Get(data(sms.RP{Type: sms.RPData, TPDU: must.Get(text(bobsNumber, "x").AppendBinary(nil))}).AppendBinary(nil)), []byte{0x09, 0x04})
	f.Add([]byte{0x09, 0x01, 0x02, 0x06, 0x00}, []byte{0x09, 0x10, 0x6f})
	f.Add([]byte{0x89, 0x01, 0x00}, []byte{0x19, 0x77})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		b, alice, _ := newBed(t, "validity=1m")
		b.vlr.Uplink(alice.ue, first)
		b.vlr.Uplink(alice.ue, second)
		b.Wait(time.Hour)
		b.Empty()
	})
}

func FuzzFile(f *testing.F) {
	f.Add(must.Read(f, "testdata", "sms-v1.json"))
	path := filepath.Join(f.TempDir(), "sms")
	f.Fuzz(func(t *testing.T, content []byte) {
		must.Succeed(t, os.WriteFile(path, content, 0o600))
		b, alice, bob := newBed(t)
		b.vlr.Stop(func() {})
		cfg := smsc.DefaultConfig()
		cfg.File = path
		v, err := Start(b.vlr.env, cfg, ident.TestPLMN(), nil)
		if err != nil {
			return
		}
		v.Stop(func() {})
		b.start("file=" + path)
		b.attach(alice.ue.IMSI, alice.ue.MSISDN)
		b.attach(bob.ue.IMSI, bob.ue.MSISDN)
		b.Wait(time.Hour)
	})
}
