//go:build netns

package nextepc_test

import (
	"encoding/binary"
	"io"
	"net"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	"github.com/fiorix/go-diameter/v4/diam/dict"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

const (
	vendor3GPP = 10415
	gx         = 16777238
)

// startPCRF grants every Gx request, as NextEPC's PGW makes no session without a PCRF.
func startPCRF(t *testing.T) {
	listener, err := net.Listen("tcp", here+":3869")
	must.Succeed(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go func() {
				defer conn.Close()
				for grant(conn) == nil {
				}
			}()
		}
	}()
}

// grant answers one request. It reads the AVPs as bytes, and so needs no dictionary of Gx.
func grant(conn net.Conn) error {
	head := make([]byte, diam.HeaderLength)
	if _, err := io.ReadFull(conn, head); err != nil {
		return err
	}
	h, err := diam.DecodeHeader(head)
	if err != nil {
		return err
	}
	body := make([]byte, h.MessageLength-diam.HeaderLength)
	if _, err := io.ReadFull(conn, body); err != nil {
		return err
	}
	answer := diam.NewMessage(h.CommandCode, h.CommandFlags&diam.ProxiableFlag, h.ApplicationID, h.HopByHopID, h.EndToEndID, dict.Default)
	add := func(code uint32, value datatype.Type) { answer.AddAVP(diam.NewAVP(code, avp.Mbit, 0, value)) }
	for len(body) > 0 {
		code, length := binary.BigEndian.Uint32(body), binary.BigEndian.Uint32(body[4:])&0xffffff
		switch code {
		case avp.SessionID, avp.AuthApplicationID, avp.CCRequestType, avp.CCRequestNumber:
			if h.CommandCode == diam.CreditControl {
				add(code, datatype.OctetString(body[8:length]))
			}
		}
		body = body[(length+3)&^3:]
	}
	add(avp.ResultCode, datatype.Unsigned32(diam.Success))
	add(avp.OriginHost, datatype.DiameterIdentity("pcrf.lab.test"))
	add(avp.OriginRealm, datatype.DiameterIdentity("lab.test"))
	if h.CommandCode == diam.CapabilitiesExchange {
		add(avp.HostIPAddress, datatype.Address(net.ParseIP(here).To4()))
		add(avp.VendorID, datatype.Unsigned32(vendor3GPP))
		add(avp.AuthApplicationID, datatype.Unsigned32(gx))
		answer.AddAVP(diam.NewAVP(avp.ProductName, 0, 0, datatype.UTF8String("stub")))
	}
	_, err = answer.WriteTo(conn)
	return err
}
