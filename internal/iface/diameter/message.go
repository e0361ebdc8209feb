package diameter

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/dict"
)

// Why a request has no answer.
var (
	ErrDown    = errors.New("the connection is down")
	ErrTimeout = errors.New("no answer in time")
	ErrBusy    = errors.New("too many requests wait for answers")
)

// Result is a Result-Code or, with a vendor, an Experimental-Result.
type Result struct{ Code, Vendor uint32 }

// The results of RFC 6733 7.1 that applications need.
var (
	Success            = Result{Code: diam.Success}
	CommandUnsupported = Result{Code: diam.CommandUnsupported}
	TooBusy            = Result{Code: diam.TooBusy}
	UnableToComply     = Result{Code: diam.UnableToComply}
)

// OK reports whether r is in the class of success.
func (r Result) OK() bool { return r.Code/1000 == 2 }

// IsProtocolError reports whether r says that the request has not reached an application that
// could take it, so that another way may be tried (RFC 6733 7.1.3).
func (r Result) IsProtocolError() bool { return r.Vendor == 0 && r.Code/1000 == 3 }

func (r Result) avp() AVP {
	if r.Vendor != 0 {
		return experimentalResult.Group(vendorID.Number(r.Vendor), experimentalCode.Number(r.Code))
	}
	return resultCode.Number(r.Code)
}

// Message is a received request or answer.
type Message struct {
	Reader
	header *diam.Header
	conn   *Conn
	served *served // of a request that the application was given
}

// Command returns the command code.
func (m *Message) Command() uint32 { return m.header.CommandCode }

// Result returns an answer's result, and its words for people.
func (m *Message) Result() (Result, string) {
	r := Result{Code: m.Number(resultCode)}
	if e := m.Group(experimentalResult); m.Has(experimentalResult) {
		r = Result{e.Number(experimentalCode), e.Number(vendorID)}
	}
	if text := m.Text(errorMessage); text != "" {
		return r, fmt.Sprintf("Diameter result %d (%.200q)", r.Code, text)
	}
	return r, fmt.Sprintf("Diameter result %d", r.Code)
}

// Answer answers a request, if its connection still stands (RFC 6733 6.2).
func (m *Message) Answer(result Result, avps ...AVP) {
	h, c := m.header, m.conn
	flags := h.CommandFlags & diam.ProxiableFlag
	if result.IsProtocolError() {
		flags |= diam.ErrorFlag
	}
	own := h.ApplicationID == c.node.application.ID && flags&diam.ErrorFlag == 0
	head := []AVP{
		If(m.Has(SessionID), SessionID.Text(m.Text(SessionID))), If(own, c.node.application.avp()),
		result.avp(), If(own, authSessionState.Number(noStateMaintained)),
	}
	answer := c.encode(diam.Header{CommandFlags: flags, CommandCode: h.CommandCode, ApplicationID: h.ApplicationID, EndToEndID: h.EndToEndID},
		slices.Concat(head, c.node.origin(), avps))
	if answer == nil {
		return
	}
	m.reply(answer)
	if m.served != nil {
		c.node.history.answered(m.served, answer)
	}
}

// reply sends an answer with m's Hop-by-Hop Identifier and Proxy-Info, which route it back (RFC 6733 6.2).
func (m *Message) reply(answer []byte) {
	answer = slices.Clone(answer)
	for _, info := range m.all(proxyInfo) {
		octets, _ := info.Serialize() // it was decoded from such octets
		answer = append(answer, octets...)
	}
	binary.BigEndian.PutUint32(answer, version<<24|uint32(len(answer)))
	binary.BigEndian.PutUint32(answer[12:], m.header.HopByHopID)
	m.conn.write(answer)
}

// Refuse answers with a failure and its reason. An [*AVPError] has a result of its own (RFC 6733 7.5).
func (m *Message) Refuse(result Result, err error) {
	var failed AVP
	if fault, ok := errors.AsType[*AVPError](err); ok {
		m.conn.node.env.Discard(Layer, "faulty-avp", "peer", m.conn.Host, "cause", err.Error())
		result, failed = Result{Code: diam.InvalidAVPValue}, append(m.all(fault.Attribute), fault.Attribute.Number(0))[0]
		failed = failedAVP.Group(failed)
		if fault.Missing {
			result.Code = diam.MissingAVP
		}
	}
	m.Answer(result, errorMessage.Text(err.Error()), failed)
}

// encode returns nil for a message that it had to discard.
func (c *Conn) encode(h diam.Header, avps []AVP) []byte {
	// NewMessage would replace identifiers that are zero.
	m := diam.NewMessage(h.CommandCode, h.CommandFlags, h.ApplicationID, 1, 1, dict.Default)
	m.Header.HopByHopID, m.Header.EndToEndID = h.HopByHopID, h.EndToEndID
	for _, a := range present(avps) {
		m.AddAVP(a)
	}
	octets, err := m.Serialize()
	if err != nil {
		c.node.env.Discard(Layer, "unencodable", "cause", err.Error())
		return nil
	}
	return octets
}

func (c *Conn) write(octets []byte) {
	if octets != nil && c.state != closed && !c.interceptSent(octets) {
		c.link.Send(0, octets)
	}
}
