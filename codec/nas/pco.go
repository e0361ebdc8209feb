package nas

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"
)

// PCO is a list of protocol configuration options (TS 24.008 10.5.6.3).
type PCO []PCOOption

// PCOOption is one protocol packet or container.
type PCOOption struct {
	ID   PCOID
	Data []byte
}

// PCOID names a protocol or container. In the uplink an empty container is a request.
type PCOID uint16

// The options that NewPCORequest, Answer and Config know.
const (
	PCOPCSCFv6 PCOID = 0x0001
	PCODNSv6   PCOID = 0x0003
	PCOPCSCFv4 PCOID = 0x000c
	PCODNSv4   PCOID = 0x000d
	PCOMTU     PCOID = 0x0010
	PCOIPCP    PCOID = 0x8021
	PCOPAP     PCOID = 0xc023
	PCOCHAP    PCOID = 0xc223
)

// configurationPPP is the first octet of the IE. PPP is the only configuration protocol.
const configurationPPP = 0x80

// IPConfig is what a network tells a UE about a PDN. A field that is zero is not sent.
type IPConfig struct {
	DNS   []netip.Addr // IPv4 and IPv6, the preferred first
	PCSCF []netip.Addr // likewise
	MTU   uint16       // of the IPv4 link
}

// NewPCORequest asks for the DNS servers of the given IP versions and, with IPv4, the MTU.
func NewPCORequest(ipv4, ipv6 bool) PCO {
	var p PCO
	if ipv4 {
		unknown := netip.IPv4Unspecified()
		ipcp := ipcpPacket{ipcpRequest, 0, [2]netip.Addr{unknown, unknown}}
		p = append(p, PCOOption{PCOIPCP, ipcp.bytes()}, PCOOption{ID: PCODNSv4}, PCOOption{ID: PCOMTU})
	}
	if ipv6 {
		p = append(p, PCOOption{ID: PCODNSv6})
	}
	return p
}

// Has reports whether p has an option.
func (p PCO) Has(id PCOID) bool {
	return slices.ContainsFunc(p, func(o PCOOption) bool { return o.ID == id })
}

// Answer returns the parts of c that the request p asks for, or nil if there are
// none. It acknowledges PAP and CHAP. It answers each kind of request once, with at
// most two servers, so the answer always fits the IE.
func (p PCO) Answer(c IPConfig) PCO {
	v4, v6 := firstTwo(c.DNS)
	pcscf4, pcscf6 := firstTwo(c.PCSCF)
	var answer PCO
	addServers := func(id PCOID, servers []netip.Addr) {
		for _, server := range servers {
			answer = append(answer, PCOOption{id, server.AsSlice()})
		}
	}
	for _, o := range p {
		switch {
		case answer.Has(o.ID):
		case o.ID == PCODNSv4:
			addServers(o.ID, v4)
		case o.ID == PCODNSv6:
			addServers(o.ID, v6)
		case o.ID == PCOPCSCFv4:
			addServers(o.ID, pcscf4)
		case o.ID == PCOPCSCFv6:
			addServers(o.ID, pcscf6)
		case o.ID == PCOPAP, o.ID == PCOCHAP:
			answer = append(answer, o.acknowledge()...)
		case o.ID == PCOMTU && c.MTU != 0:
			answer = append(answer, PCOOption{o.ID, binary.BigEndian.AppendUint16(nil, c.MTU)})
		case o.ID == PCOIPCP:
			if reply, ok := parseIPCP(o.Data).answer(v4); ok {
				answer = append(answer, PCOOption{o.ID, reply.bytes()})
			}
		}
	}
	return answer
}

func firstTwo(servers []netip.Addr) (v4, v6 []netip.Addr) {
	for _, server := range servers {
		if server = server.Unmap(); server.Is4() && len(v4) < 2 {
			v4 = append(v4, server)
		} else if server.Is6() && len(v6) < 2 {
			v6 = append(v6, server)
		}
	}
	return v4, v6
}

// Config reads a network's answer. It skips malformed options and repeated servers.
func (p PCO) Config() IPConfig {
	var c IPConfig
	add := func(servers *[]netip.Addr, server netip.Addr) {
		if server.IsValid() && !server.IsUnspecified() && !slices.Contains(*servers, server) {
			*servers = append(*servers, server)
		}
	}
	for _, o := range p {
		switch {
		case o.ID == PCODNSv4 && len(o.Data) == 4, o.ID == PCODNSv6 && len(o.Data) == 16:
			server, _ := netip.AddrFromSlice(o.Data)
			add(&c.DNS, server)
		case o.ID == PCOPCSCFv4 && len(o.Data) == 4, o.ID == PCOPCSCFv6 && len(o.Data) == 16:
			server, _ := netip.AddrFromSlice(o.Data)
			add(&c.PCSCF, server)
		case o.ID == PCOMTU && len(o.Data) == 2:
			c.MTU = binary.BigEndian.Uint16(o.Data)
		case o.ID == PCOIPCP:
			if reply := parseIPCP(o.Data); reply.code == ipcpAck || reply.code == ipcpNak {
				add(&c.DNS, reply.dns[0])
				add(&c.DNS, reply.dns[1])
			}
		}
	}
	return c
}

// AppendBinary appends the IE's value.
func (p PCO) AppendBinary(dst []byte) ([]byte, error) {
	start := len(dst)
	dst = append(dst, configurationPPP)
	for _, o := range p {
		dst = binary.BigEndian.AppendUint16(dst, uint16(o.ID))
		dst = append(append(dst, byte(len(o.Data))), o.Data...)
	}
	if size := len(dst) - start; size > MaxPCOSize {
		return dst[:start], fmt.Errorf("options take %d octets; the limit is %d", size, MaxPCOSize)
	}
	return dst, nil
}

// UnmarshalBinary reads the IE's value.
func (p *PCO) UnmarshalBinary(b []byte) error {
	options, err := decodePCO(b, func(PCOID) int { return 1 })
	if err != nil {
		return err
	}
	*p = options
	return nil
}

var pcoNames = map[PCOID]string{
	PCOPCSCFv6: "P-CSCF IPv6", 0x0002: "IM CN subsystem signalling flag", PCODNSv6: "DNS IPv6", 0x0005: "bearer control mode",
	0x000a: "address by NAS", 0x000b: "address by DHCPv4", PCOPCSCFv4: "P-CSCF IPv4", PCODNSv4: "DNS IPv4", 0x000e: "MSISDN",
	PCOMTU: "IPv4 link MTU", 0x0011: "local address in TFT", 0x001a: "PDU session ID",
	PCOIPCP: "IPCP", 0xc021: "LCP", PCOPAP: "PAP", PCOCHAP: "CHAP",
}

// MarshalJSON shows the option's name and, for DNS, P-CSCF and MTU, what it tells.
func (o PCOOption) MarshalJSON() ([]byte, error) {
	told := PCO{o}.Config()
	return json.Marshal(struct {
		ID    string       `json:"id"`
		Name  string       `json:"name,omitempty"`
		Hex   string       `json:"hex,omitempty"`
		DNS   []netip.Addr `json:"dns,omitempty"`
		PCSCF []netip.Addr `json:"p_cscf,omitempty"`
		MTU   uint16       `json:"mtu,omitempty"`
	}{fmt.Sprintf("%04x", uint16(o.ID)), pcoNames[o.ID], hex.EncodeToString(o.Data), told.DNS, told.PCSCF, told.MTU})
}
