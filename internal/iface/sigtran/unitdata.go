package sigtran

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/sccp"
	"github.com/keyhop/keyhop/internal/node/loop"
)

const maxHops = 15

// Send sends a connectionless message, in segments if it needs them (Q.714 4.1.1). It copies data.
func (s *Service) Send(to Address, data []byte) error {
	if len(data) > MaxUnitdataSize {
		return fmt.Errorf("%w: unitdata of %d octets, and at most %d fit", ErrLimit, len(data), MaxUnitdataSize)
	}
	d, err := s.route(to)
	if err != nil {
		return err
	}
	m := sccp.Message{Type: sccp.UDT, Called: to, Calling: s.address, Data: data}
	if len(data) <= sccp.MaxData {
		return d.send(0, &m)
	}
	s.lastSegmented = (s.lastSegmented + 1) % sccp.MaxReference
	m.Type, m.Class, m.HopCounter = sccp.XUDT, 1, maxHops
	m.Segmentation = &sccp.Segmentation{First: true, Remaining: uint8((len(data) - 1) / segmentSize), Reference: s.lastSegmented}
	for m.Data = range slices.Chunk(data, segmentSize) {
		if err := d.send(0, &m); err != nil {
			return err
		}
		m.Segmentation.First = false
		m.Segmentation.Remaining--
	}
	return nil
}

func (s *Service) receiveUnitdata(d *destination, m *sccp.Message) {
	switch m.Called.SSN {
	case sccp.SSNManagement:
		d.receiveManagement(m.Data)
	case sccp.SSNRANAP:
		if whole := s.reassemble(d, m); whole != nil {
			s.handler.Unitdata(d.callingAddress(m), whole)
		}
	default:
		s.env.Discard("sccp", "unknown subsystem", "ssn", m.Called.SSN)
		if m.ReturnOnError {
			back := map[sccp.Type]sccp.Type{sccp.UDT: sccp.UDTS, sccp.XUDT: sccp.XUDTS}[m.Type]
			d.signal(0, &sccp.Message{Type: back, Return: sccp.ReturnUnequippedUser, HopCounter: maxHops, Called: m.Calling, Calling: m.Called, Data: m.Data})
		}
	}
}

type reassemblyKey struct {
	origin    PointCode
	calling   Address
	reference sccp.Reference
}

type reassembly struct {
	s         *Service
	key       reassemblyKey
	data      []byte
	remaining uint8
	timer     *loop.Timer
}

func (r *reassembly) end() {
	r.timer.Stop()
	delete(r.s.reassemblies, r.key)
}

func (r *reassembly) fail(reason string) {
	r.s.env.Discard("sccp", reason, "from", r.key.origin)
	r.end()
}

// reassemble returns the whole message once m completes it.
func (s *Service) reassemble(d *destination, m *sccp.Message) []byte {
	segment := m.Segmentation
	if segment == nil || segment.First && segment.Remaining == 0 {
		return m.Data
	}
	key := reassemblyKey{d.pointCode, m.Calling, segment.Reference}
	switch r := s.reassemblies[key]; {
	case r == nil && !segment.First:
		s.env.Discard("sccp", "segment out of sequence", "from", d.pointCode)
	case r == nil && len(s.reassemblies) == maxReassemblies:
		s.env.Discard("sccp", "too many reassemblies", "from", d.pointCode)
	case r == nil:
		r = &reassembly{s: s, key: key, data: m.Data, remaining: segment.Remaining}
		r.timer = s.env.Loop.After(reassemblyTimeout, func() { r.fail("segment missing") })
		s.reassemblies[key] = r
	case segment.First || segment.Remaining != r.remaining-1:
		r.fail("segment out of sequence")
	default:
		r.data = append(r.data, m.Data...)
		if r.remaining--; r.remaining == 0 {
			r.end()
			return r.data
		}
	}
	return nil
}

// receiveManagement follows Q.714 5.3.
func (d *destination) receiveManagement(data []byte) {
	s := d.link.s
	m, err := sccp.DecodeManagement(data)
	switch {
	case err != nil:
		s.env.Discard("sccp", "malformed", "cause", err)
	case m.SSN != sccp.SSNRANAP && m.SSN != sccp.SSNManagement:
	case m.Type == sccp.SST && m.PointCode == s.cfg.PointCode:
		m.Type = sccp.SSA
		d.manage(m)
	case (m.Type == sccp.SSA || m.Type == sccp.SSP) && m.PointCode == d.pointCode:
		d.paused, d.prohibited = false, m.Type == sccp.SSP
		d.update(errors.New("the subsystem is prohibited"))
	}
}

func (d *destination) manage(m sccp.Management) {
	d.signal(0, &sccp.Message{
		Type: sccp.UDT, Data: m.Append(nil),
		Called: sccp.NewAddress(d.pointCode, sccp.SSNManagement), Calling: sccp.NewAddress(d.link.s.cfg.PointCode, sccp.SSNManagement),
	})
}
