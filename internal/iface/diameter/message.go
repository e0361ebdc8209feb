package diameter

import (
	"errors"
	"fmt"
	"slices"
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
	Success            = Result{Code: 2001}
	CommandUnsupported = Result{Code: 3001}
	TooBusy            = Result{Code: 3004}
	UnableToComply     = Result{Code: 5012}
)

// Those that only the base protocol gives.
var (
	applicationUnsupported = Result{Code: 3007}
	unknownPeer            = Result{Code: 3010}
	invalidAVPValue        = Result{Code: 5004}
	missingAVP             = Result{Code: 5005}
	noCommonApplication    = Result{Code: 5010}
)

// OK reports whether r is in the class of success.
func (r Result) OK() bool { return r.Code/1000 == 2 }

// IsProtocolError reports whether r says that the request has not reached an application that
// could take it, so that another way may be tried (RFC 6733 7.1.3).
func (r Result) IsProtocolError() bool { return r.Vendor == 0 && r.Code/1000 == 3 }

func (r Result) avp() AVP {
	if r.Vendor != 0 {
		return ExperimentalResult.Group(vendorID.Number(r.Vendor), ExperimentalCode.Number(r.Code))
	}
	return ResultCode.Number(r.Code)
}

// Message is a received request or answer.
type Message struct {
	Reader
	header Header
	fault  error // the Reader's
	conn   *Conn
	served *served // of a request that the application was given
}

// Command returns the command code.
func (m *Message) Command() uint32 { return m.header.Command }

// Result returns an answer's result.
func (m *Message) Result() Result {
	r := Result{Code: m.Number(ResultCode)}
	if m.Has(ExperimentalResult) {
		e := m.Group(ExperimentalResult)
		r = Result{e.Number(ExperimentalCode), e.Number(vendorID)}
	}
	return r
}

// Words returns an answer's result for people.
func (m *Message) Words() string {
	words := fmt.Sprint("Diameter result ", m.Result().Code)
	if text := m.Text(ErrorMessage); text != "" {
		return fmt.Sprintf("%s (%.200q)", words, text)
	}
	return words
}

// Answer answers a request, if its connection still stands (RFC 6733 6.2).
func (m *Message) Answer(result Result, avps ...AVP) {
	h, c := m.header, m.conn
	flags := h.Flags & proxiableFlag
	if result.IsProtocolError() {
		flags |= errorFlag
	}
	own := h.Application == c.node.application.ID && flags&errorFlag == 0
	head := []AVP{
		If(m.Has(SessionID), SessionID.Bytes(m.Bytes(SessionID))), If(own, c.node.applicationAVP),
		result.avp(), If(own, c.node.stateless),
	}
	answer := Header{Flags: flags, Command: h.Command, Application: h.Application, EndToEnd: h.EndToEnd}.encode(head, c.node.origin, avps)
	m.reply(answer)
	if m.served != nil {
		c.node.history.answered(m.served, answer)
	}
}

// reply sends an answer with m's Hop-by-Hop Identifier and Proxy-Info, which route it back (RFC 6733 6.2).
func (m *Message) reply(answer []byte) {
	answer = appendAll(slices.Clone(answer), slices.Collect(m.all(proxyInfo)))
	be.PutUint32(answer, version<<24|uint32(len(answer)))
	be.PutUint32(answer[12:], m.header.HopByHop)
	m.conn.write(answer)
}

// Refuse answers with a failure and its reason. An [*AVPError] has a result of its own (RFC 6733 7.5).
func (m *Message) Refuse(result Result, err error) {
	var failed AVP
	if fault, ok := errors.AsType[*AVPError](err); ok {
		m.conn.node.env.Discard(Layer, "faulty-avp", "peer", m.conn.Host, "cause", err.Error())
		result, failed = invalidAVPValue, m.first(fault.Attribute)
		if failed == nil {
			failed = fault.Attribute.Number(0)
		}
		failed = FailedAVP.Group(failed)
		if fault.Missing {
			result = missingAVP
		}
	}
	m.Answer(result, ErrorMessage.Text(err.Error()), failed)
}

func (c *Conn) write(octets []byte) {
	switch {
	case c.state == closed:
	case len(octets) > lengthMask:
		c.node.env.Discard(Layer, "unencodable", "cause", "the message is too long for its length field")
	case !c.interceptSent(octets):
		c.link.Send(0, octets)
	}
}
