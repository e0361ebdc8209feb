package lte

import (
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/trace/lteair"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
)

// bearer is a DRB. pdcp.DRB is not used here: it has only the 12-bit form, and drops duplicates.
type bearer struct {
	id, lcid   uint8
	umBits     [2]uint8 // of RLC, by direction; 0 for AM
	snBits     uint8
	compressed bool
	next       [2]security.Count
	failures   int // packets in a row that did not decipher to IP

	used, released bool // under the radio link's keys
	restarted      bool // its RLC flows must start again
}

func newBearer(id uint8) *bearer { return &bearer{id: id, lcid: id + 2, snBits: 12} }

// reestablished keeps the COUNTs over RLC AM only (TS 36.323 5.2).
func (b bearer) reestablished() *bearer {
	b.used, b.failures = false, 0
	if b.umBits != [2]uint8{} {
		b.next = [2]security.Count{}
	}
	return &b
}

// bearer finds a DRB. One whose set-up was missed is taken to be like a default bearer.
func (l *radioLink) bearer(number uint8, isLCID bool) *bearer {
	if isLCID {
		for id := range uint8(33) {
			if b := l.bearers[id]; b != nil && b.lcid == number && !b.released {
				return b
			}
		}
		number -= 2
	}
	if l.bearers[number] == nil {
		l.bearers[number] = newBearer(number)
	}
	return l.bearers[number]
}

func (l *radioLink) reconfigure(m *verdict.Message, body *rrc.Reconfiguration) {
	if rrc.Optional(rrc.Optional(body.NonCriticalExtension).NonCriticalExtension).FullConfigR9 {
		clear(l.bearers)
	}
	l.configure(m, body.RadioResourceConfigDedicated)
}

func (l *radioLink) configure(m *verdict.Message, config *lterrc.RadioResourceConfigDedicated) {
	for _, id := range rrc.Optional(config).DrbToReleaseList {
		if b := l.bearers[uint8(id)]; b != nil {
			b.released = true
		}
	}
	for _, item := range rrc.Optional(config).DrbToAddModList {
		id := uint8(item.DrbIdentity)
		b := l.bearers[id]
		if b != nil && b.released && b.used && l.keys != nil && l.keys.algorithms.Ciphering != security.EEA0 {
			m.Warn(verdict.CountReuse, "COUNT reuse: DRB %d is set up again under the same K_UPenc, so its keystream repeats (TS 36.331 5.3.1.2).", id)
		}
		if b == nil || b.released {
			b = newBearer(id)
			b.restarted, l.bearers[id] = true, b
		}
		b.configure(item)
	}
}

func (b *bearer) configure(item lterrc.DRBToAddMod) {
	if item.LogicalChannelIdentity != nil {
		b.lcid = *item.LogicalChannelIdentity
	}
	bits := func(length lterrc.SNFieldLength) uint8 { return 5 + 5*uint8(length) }
	switch c := rrc.Optional(item.RlcConfig); {
	case c.UmBiDirectional != nil:
		b.umBits = [2]uint8{bits(c.UmBiDirectional.UlUMRLC.SnFieldLength), bits(c.UmBiDirectional.DlUMRLC.SnFieldLength)}
	case c.UmUniDirectionalUL != nil:
		b.umBits[security.Uplink] = bits(c.UmUniDirectionalUL.UlUMRLC.SnFieldLength)
	case c.UmUniDirectionalDL != nil:
		b.umBits[security.Downlink] = bits(c.UmUniDirectionalDL.DlUMRLC.SnFieldLength)
	}
	if c := item.PdcpConfig; c != nil {
		b.compressed = c.HeaderCompression.Rohc != nil
		switch {
		case c.RlcUM != nil && c.RlcUM.PdcpSNSize == lterrc.PDCPConfigPdcpSNSizeLen7bits:
			b.snBits = 7
		case c.PdcpSNSizeV1310:
			b.snBits = 18
		case c.PdcpSNSizeV1130:
			b.snBits = 15
		}
	}
}

// userData deciphers one PDCP PDU of a DRB. Having no MAC, it is known right by being IP.
func (f *Follower) userData(l *radioLink, b *bearer, d security.Direction, sdu lteair.SDU) {
	header, period := int(b.snBits+8)/8, security.Count(1)<<b.snBits
	if len(sdu.Data) <= header || sdu.Data[0]&0x80 == 0 { // a control PDU
		return
	}
	var sn security.Count
	for _, octet := range sdu.Data[:header] {
		sn = sn<<8 | security.Count(octet)
	}
	in := security.Input{Count: b.next[d] + (sn-b.next[d])%period, Bearer: security.Bearer(b.id - 1), Direction: d}
	if in.Count-b.next[d] > period/2 && in.Count >= period {
		in.Count -= period
	}
	m := f.ledger.OnAir(sdu.Frame, l.cell.node, d, fmt.Sprint("DRB", b.id))
	m.UE, m.UserData, b.used = l.session.ue().UE, len(sdu.Data)-header, true
	m.Layers = []verdict.Layer{{Protocol: "IP", Name: "User data"}}
	check := verdict.Check{Name: "ciphering", Status: verdict.Unchecked}
	a := l.inUse()
	if l.keys == nil || a.pdcp == nil && (!a.hasAlgorithms || a.algorithms.Ciphering != security.EEA0) {
		check.Note = a.why
	} else if plain, count, ok := b.decipher(&a.userCipher, in, period, sdu.Data[header:]); ok {
		in.Count, check.Status, check.Key, check.Count = count, verdict.Deciphered, a.upEnc, &count
		if !b.compressed {
			m.Dissector, m.Plain = "ip", func() []byte { return plain }
		}
	} else {
		check.Key, check.Note = a.upEnc, "it does not decipher to an IP packet"
		m.Warn(verdict.NotIP, "User data on DRB %d does not decipher to IP under K_UPenc. It was altered, or its sender has another key or COUNT.", b.id)
	}
	b.next[d] = max(b.next[d], in.Count+1)
	m.Add(check)
	f.ledger.Record(m)
}

// decipher also tries the hyperframes that the capture may have missed.
func (b *bearer) decipher(cipher *security.Cipher, in security.Input, period security.Count, data []byte) (plain []byte, count security.Count, ok bool) {
	plain = slices.Clone(data)
	isPacket := func(in security.Input) bool {
		cipher.XOR(in, plain, data)
		return b.compressed || packet.IsIP(plain)
	}
	if ok = isPacket(in); !ok && b.failures < searchesPerKey {
		in, ok = laterCycle(in, period, hyperFrameTries, isPacket)
	}
	b.failures++
	if ok {
		b.failures = 0
	}
	return plain, in.Count, ok
}
