package iutest

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/tester"
)

// A fuzzer's script is a list of moves, each a kind, a length and that many octets.
const (
	moveSay = iota
	moveOpen
	moveRANAP
	moveUnitdata
	moveAccept
	moveWait
	moveCommand
	moveKinds
)

// Script makes a seed of messages, after each of which the RNC accepts the core's requests.
func Script(f *testing.F, messages ...umts.Message) {
	var script []byte
	for _, msg := range messages {
		pdu, err := umts.Encode(msg)
		must.Succeed(f, err)
		script = append(append(append(script, moveSay, byte(len(pdu))), pdu...), moveAccept, 0)
	}
	for command := range byte(8) {
		f.Add(append([]byte{moveCommand, 1, command, moveAccept, 0}, append(script, moveWait, 1, 7)...))
	}
	f.Add(script)
}

// Fuzz plays scripts on a registered UE's secured connection. Nothing may panic or leak, and every command must end.
func Fuzz(f *testing.F, domain ident.CNDomain, commands ...string) {
	commands = append(commands, "release", "page", "rekey", "authenticate", "reallocate-tmsi", "reset")
	f.Fuzz(func(t *testing.T, script []byte) {
		b := New(t, domain, "termination-auth=kasumi", "iu.heartbeat=24h")
		p := b.TestMS(1)
		p.FollowOn = true
		p.Register()
		var waits []func() error
		for len(script) >= 2 {
			kind, data := script[0]%moveKinds, script[2:min(2+int(script[1]), len(script))]
			script = script[2+len(data):]
			switch {
			case kind == moveAccept:
				acceptRequests(p)
			case len(data) == 0:
			case kind == moveSay:
				p.SayBytes(data)
			case kind == moveOpen:
				p.IuConnection = b.Open(p.Area, data)
			case kind == moveRANAP:
				p.SendBytes(data)
			case kind == moveUnitdata:
				b.SendBytes(data)
			case kind == moveWait:
				b.Wait(time.Duration(data[0]) * time.Second)
			default:
				waits = append(waits, b.Ctl(commands[int(data[0])%len(commands)]))
			}
		}
		b.Settle()
		b.Drains()
		for _, wait := range waits {
			_ = wait() // any outcome will do
		}
	})
}

// acceptRequests has the RNC accept every request that it has received.
func acceptRequests(p *tester.MS) {
	for _, msg := range p.Take() {
		p.Unread = []ranap.Message{msg}
		switch msg := msg.(type) {
		case *ranap.SecurityModeCommand:
			p.Send(&ranap.SecurityModeComplete{ChosenIntegrityProtectionAlgorithm: 1, ChosenEncryptionAlgorithm: new(ranap.EncryptionAlgorithm(2))})
		case *ranap.RABAssignmentRequest:
			if msg.RABReleaseList != nil {
				p.GiveUpRAB(msg.RABReleaseList[0].RABReleaseItem.RABID)
			} else {
				p.AcceptRAB(1)
			}
		}
		p.Unread = nil
	}
	p.Settle()
}
