package tester

import (
	"bytes"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/transport/capture"
)

// maxFrames bounds the memory of a recording. Later frames are left out.
const maxFrames = 1 << 19

// Recording is what a network's peers have sent and received.
type Recording struct {
	Frames []*Frame

	plain    map[string][]byte             // NAS messages by their ciphered form, which starts at the sequence number
	contexts map[*Script][]*nassec.Context // those that each script's UEs have had
	handling *Frame                        // the one that a peer is taking
}

// Frame is one message, datagram or piece of a TCP stream.
type Frame struct {
	Time    time.Time
	Payload []byte
	// Sent says that a peer of the tester sent it.
	Sent bool
	// Script is the one that sent it, or whose peer received it. It is nil for the network's first.
	Script *Script
	// About is whom it is about, if a peer that serves several scripts knows that. A piece of a stream may hold several messages.
	About []ident.IMSI
	// Ignored says that the Ignore of the peer that received it has kept it from the inbox.
	Ignored bool
	// Number is its number in the capture, once that has been written.
	Number int

	link   *link
	stream uint16
}

// link is an association, a TCP connection, or the ends of one datagram.
type link struct {
	local, remote netip.AddrPort
	transport     transport
	ppid          node.PPID
}

type transport uint8

const (
	overSCTP transport = iota
	overTCP
	overUDP
)

// Record starts to record the peers that are made from now on.
func (n *Network) Record() *Recording {
	n.recording = &Recording{plain: map[string][]byte{}, contexts: map[*Script][]*nassec.Context{}}
	return n.recording
}

// noteNAS remembers what a ciphered PDU says.
func (n *Network) noteNAS(pdu, plain []byte) {
	if parts, err := nassec.Split(pdu); n.recording != nil && err == nil && parts.Header.IsCiphered() && len(n.recording.plain) < maxFrames {
		n.recording.plain[ciphertext(pdu, parts)] = slices.Clone(plain)
	}
}

// noteKeys remembers a UE's context, for the messages that it never reads.
func (n *Network) noteKeys(context *nassec.Context) {
	if r := n.recording; r != nil && len(r.Frames) < maxFrames && !slices.Contains(r.contexts[n.running], context) {
		r.contexts[n.running] = append(r.contexts[n.running], context)
	}
}

// plainOf returns the message in a ciphered PDU of a frame, or nil. For one that no UE
// has read it tries the script's keys, the latest first, until the message decodes.
func (r *Recording) plainOf(f *Frame, pdu []byte, parts nassec.Unverified) []byte {
	if plain := r.plain[ciphertext(pdu, parts)]; plain != nil || f.Sent {
		return plain
	}
	for _, context := range slices.Backward(r.contexts[f.Script]) {
		plain := decipherDownlink(context, parts)
		if _, err := eps.Decode(nas.Downlink, plain); err == nil {
			return plain
		}
	}
	return nil
}

// ciphertext leaves the MAC out, so that a message whose MAC a script has spoilt is still found.
func ciphertext(pdu []byte, parts nassec.Unverified) string {
	return string(pdu[len(pdu)-len(parts.Message)-1:])
}

// noteSubscriber says whom the message that a peer is taking is about, and so its answers too.
func (n *Network) noteSubscriber(imsi ident.IMSI) {
	if r := n.recording; r != nil && r.handling != nil {
		r.handling.About = append(r.handling.About, imsi)
	}
}

// noteIgnored marks the message that a peer is taking.
func (n *Network) noteIgnored() {
	if r := n.recording; r != nil && r.handling != nil {
		r.handling.Ignored = true
	}
}

// noteScript gives the answer that a peer is taking to the script that has asked.
func (n *Network) noteScript(s *Script) {
	if r := n.recording; r != nil && r.handling != nil {
		r.handling.Script = s
	}
}

// WriteCapture writes the frames as pcapng, and numbers them. Each NAS message of a UE
// stands there deciphered under its security header, which Wireshark shows without a key.
func (r *Recording) WriteCapture(w io.Writer) error {
	const name = "tester"
	file, err := capture.NewWriter(w, capture.RawIP(name))
	if err != nil {
		return err
	}
	recorder, flows := capture.NewRecorder(file, name), map[*link]func(*Frame){}
	for _, f := range r.Frames {
		if flows[f.link] == nil {
			flows[f.link] = r.flow(recorder, f.link)
		}
		flows[f.link](f)
		f.Number = file.Packets()
	}
	return file.Flush()
}

// flow returns what writes the frames of one link.
func (r *Recording) flow(recorder *capture.Recorder, l *link) func(*Frame) {
	sent := func(f *Frame) { recorder.UDP(f.Time, l.local, l.remote, f.Payload) }
	received := func(f *Frame) { recorder.UDP(f.Time, l.remote, l.local, f.Payload) }
	switch l.transport {
	case overTCP:
		tcp := recorder.TCP(l.local, l.remote)
		sent = func(f *Frame) { tcp.Sent(f.Time, f.Payload) }
		received = func(f *Frame) { tcp.Received(f.Time, f.Payload) }
	case overSCTP:
		out, in := recorder.SCTP(l.local, l.remote), recorder.SCTP(l.remote, l.local)
		sent = func(f *Frame) { out.Message(f.Time, f.stream, uint32(l.ppid), r.deciphered(f)) }
		received = func(f *Frame) { in.Message(f.Time, f.stream, uint32(l.ppid), r.deciphered(f)) }
	}
	return func(f *Frame) {
		if f.Sent {
			sent(f)
		} else {
			received(f)
		}
	}
}

// deciphered changes the octets where they stand, as a message that a script has spoilt would not encode again.
func (r *Recording) deciphered(f *Frame) []byte {
	if f.link.ppid != node.PPIDS1AP {
		return f.Payload
	}
	payload := slices.Clone(f.Payload)
	msg, _ := s1ap.Decode(f.Payload)
	for _, pdu := range nasIn(msg) {
		parts, err := nassec.Split(pdu)
		if at := bytes.Index(payload, pdu); err == nil && at >= 0 && parts.Header.IsCiphered() {
			copy(payload[at+len(pdu)-len(parts.Message):], r.plainOf(f, pdu, parts))
		}
	}
	return payload
}
