package sms

import (
	"errors"
	"fmt"
	"time"

	"github.com/keyhop/keyhop/codec/internal/wire"
)

// The first octet of a TPDU (TS 23.040 9.2.3).
const (
	typeMask         = 0x03
	typeDeliver      = 0
	typeSubmit       = 1
	typeStatusReport = 2 // From a phone, this is an SMS-COMMAND.

	noMoreMessages   = 0x04
	rejectDuplicates = 0x04
	wantsReport      = 0x20
	hasHeader        = 0x40
	replyPath        = 0x80
)

// ErrTPDUType says that a TPDU is of a type that is not read, such as SMS-COMMAND.
var ErrTPDUType = errors.New("sms: this type of TPDU is not supported")

// Submit is SMS-SUBMIT, from a phone (9.2.2.2).
type Submit struct {
	Reference                                uint8
	To                                       Address
	Validity                                 Validity
	RejectDuplicates, WantsReport, ReplyPath bool
	Content
}

// AppendBinary appends the TPDU.
func (m Submit) AppendBinary(dst []byte) ([]byte, error) {
	format, validity := m.Validity.encode()
	first := typeSubmit | format | wire.Bit(m.RejectDuplicates, rejectDuplicates) | flags(m.WantsReport, m.HasHeader, m.ReplyPath)
	dst, err := m.To.appendTP(append(dst, first, m.Reference))
	if err != nil {
		return dst, err
	}
	return m.appendUserData(append(append(dst, m.Protocol, m.Coding), validity...))
}

func flags(report, header, reply bool) byte {
	return wire.Bit(report, wantsReport) | wire.Bit(header, hasHeader) | wire.Bit(reply, replyPath)
}

// DecodeSubmit reads the TPDU of an RP-DATA from a phone.
func DecodeSubmit(b []byte) (Submit, error) {
	r := reader{rest: b}
	first := r.octet()
	if r.err == nil && first&typeMask != typeSubmit {
		return Submit{}, ErrTPDUType
	}
	m := Submit{RejectDuplicates: first&rejectDuplicates != 0, WantsReport: first&wantsReport != 0, ReplyPath: first&replyPath != 0}
	m.Reference = r.octet()
	m.To = r.address()
	m.Content = r.contentType(first)
	m.Validity = r.validity(first & validityMask)
	r.userData(&m.Content)
	return m, r.result("SMS-SUBMIT")
}

// Downlink is a TPDU for a phone: a Deliver or a StatusReport.
type Downlink interface {
	AppendBinary(dst []byte) ([]byte, error)
	downlink()
}

// Deliver is SMS-DELIVER, to a phone (9.2.2.1).
type Deliver struct {
	From                         Address
	Submitted                    time.Time
	More, WantsReport, ReplyPath bool
	Content
}

func (Deliver) downlink() {}

// AppendBinary appends the TPDU.
func (m Deliver) AppendBinary(dst []byte) ([]byte, error) {
	dst, err := m.From.appendTP(append(dst, typeDeliver|wire.Bit(!m.More, noMoreMessages)|flags(m.WantsReport, m.HasHeader, m.ReplyPath)))
	if err != nil {
		return dst, err
	}
	return m.appendUserData(appendTime(append(dst, m.Protocol, m.Coding), m.Submitted))
}

// StatusReport is SMS-STATUS-REPORT, which tells a phone what became of its Submit (9.2.2.3).
type StatusReport struct {
	Reference             uint8
	To                    Address
	Submitted, Discharged time.Time
	Status                Status
	More                  bool
}

func (StatusReport) downlink() {}

// Status is what became of a message (9.2.3.15).
//
//codec:enum
type Status uint8

const (
	StatusReceived             Status = 0x00 // received
	StatusRemoteProcedureError Status = 0x40 // remote procedure error
	StatusNotObtainable        Status = 0x43 // not obtainable
	StatusExpired              Status = 0x46 // validity period expired
)

// AppendBinary appends the TPDU.
func (m StatusReport) AppendBinary(dst []byte) ([]byte, error) {
	dst, err := m.To.appendTP(append(dst, typeStatusReport|wire.Bit(!m.More, noMoreMessages), m.Reference))
	return append(appendTime(appendTime(dst, m.Submitted), m.Discharged), byte(m.Status)), err
}

// DecodeDownlink reads the TPDU of an RP-DATA from the network.
func DecodeDownlink(b []byte) (Downlink, error) {
	r := reader{rest: b}
	first := r.octet()
	more := first&noMoreMessages == 0
	if first&typeMask == typeStatusReport {
		m := StatusReport{More: more, Reference: r.octet(), To: r.address(), Submitted: r.time(), Discharged: r.time(), Status: Status(r.octet())}
		return m, r.result("SMS-STATUS-REPORT")
	}
	if first&typeMask == typeSubmit { // The reserved type counts as SMS-DELIVER (9.2.3.1).
		return nil, ErrTPDUType
	}
	m := Deliver{More: more, WantsReport: first&wantsReport != 0, ReplyPath: first&replyPath != 0, From: r.address()}
	m.Content = r.contentType(first)
	m.Submitted = r.time()
	r.userData(&m.Content)
	return m, r.result("SMS-DELIVER")
}

// Content is what a service centre passes on unchanged.
type Content struct {
	Protocol  byte  // TP-PID
	Coding    byte  // TP-DCS
	HasHeader bool  // TP-UDHI
	Length    uint8 // TP-UDL, in septets for the 7-bit alphabet and otherwise in octets
	Data      []byte
}

// octets is how long Data must be.
func (c Content) octets() int {
	if c.Alphabet() == GSM7 {
		return (7*int(c.Length) + 7) / 8
	}
	return int(c.Length)
}

func (c Content) appendUserData(dst []byte) ([]byte, error) {
	if len(c.Data) != c.octets() || len(c.Data) > maxUserData {
		return dst, fmt.Errorf("sms: %d octets of user data do not fit a length of %d", len(c.Data), c.Length)
	}
	return append(append(dst, c.Length), c.Data...), nil
}

func (r *reader) contentType(first byte) Content {
	return Content{HasHeader: first&hasHeader != 0, Protocol: r.octet(), Coding: r.octet()}
}

func (r *reader) userData(c *Content) {
	c.Length = r.octet()
	if c.octets() > maxUserData {
		r.fail(fmt.Errorf("%d octets of user data are more than %d", c.octets(), maxUserData))
	}
	c.Data = r.take(c.octets())
}
