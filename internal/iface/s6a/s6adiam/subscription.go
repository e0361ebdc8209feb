package s6adiam

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s6a"
)

// everyBarring is all the bits of Operator-Determined-Barring (7.3.30), which is how AllBarred is sent.
const everyBarring s6a.Barring = 1<<9 - 1

// subscriptionAVP returns the Subscription-Data (7.3.2).
func subscriptionAVP(s s6a.Subscription, defaultAPN ident.APN) diameter.AVP {
	profile := []diameter.AVP{contextIdentifier.Number(s.APNs[0].ID), allAPNsIncluded.Number(0)}
	for _, c := range s.APNs {
		profile = append(profile, apnConfiguration.Group(
			contextIdentifier.Number(c.ID),
			servedAddress.Address(c.Static.IPv4),
			servedAddress.Address(c.Static.IPv6),
			pdnType.Number(uint32(c.PDNType-eps.PDNIPv4)),
			serviceSelection.Text(string(cmp.Or(c.APN, defaultAPN))),
			subscribedQoS.Group(qci.Number(uint32(c.QoS.QCI)), arp.Group(
				priorityLevel.Number(uint32(c.QoS.ARP.Priority)),
				preemptionCapable.Number(flag(!c.QoS.ARP.MayPreempt, 1)), // 1 disables
				preemptionExposed.Number(flag(!c.QoS.ARP.Preemptable, 1)),
			)),
			ambrAVP(c.AMBR),
		))
	}
	barring := s.Barring
	if barring == s6a.AllBarred {
		barring = everyBarring
	}
	// Both domains are subscribed to.
	return subscriptionData.Group(subscriberStatus.Number(flag(barring != 0, 1)), diameter.If(s.MSISDN != "", msisdn.Text(tbcd(s.MSISDN))),
		networkAccessMode.Number(0), diameter.If(barring != 0, operatorBarring.Number(uint32(barring))), accessRestriction.Number(uint32(s.Access)),
		ambrAVP(s.AMBR), apnProfile.Group(profile...))
}

// subscriptionIn applies Subscription-Data (7.3.2) to what is held. What the data leaves out stays (5.2.2.1.2).
func subscriptionIn(r diameter.Reader, s s6a.Subscription) s6a.Subscription {
	const onlyPacket = 2 // 7.3.21
	if r.Has(msisdn) {
		s.MSISDN = msisdnOf(r.Bytes(msisdn))
	}
	if r.Has(subscriberStatus) || r.Has(operatorBarring) {
		s.Barring = barringIn(r)
	}
	if r.Has(accessRestriction) {
		s.Access = s6a.AccessRestriction(r.Number(accessRestriction))
	}
	if r.Has(networkAccessMode) {
		s.PacketOnly = r.Number(networkAccessMode) == onlyPacket
	}
	if r.Has(roamingRestricted) {
		s.RoamingRestricted = true
	}
	if r.Has(ambr) {
		s.AMBR = ambrIn(r)
	}
	if r.Has(apnProfile) {
		s.APNs = apnsIn(r.Group(apnProfile), s)
	}
	return s
}

// tbcd writes what msisdnOf reads.
func tbcd(number ident.MSISDN) string {
	var octets []byte
	for pair := range slices.Chunk([]byte(number), 2) {
		pair = append(pair, 0xf) // the filler
		octets = append(octets, pair[0]&0xf|pair[1]<<4)
	}
	return string(octets)
}

// msisdnOf reads TBCD (TS 29.329 6.3.2). It ignores an invalid number, as a UE can be served without one.
func msisdnOf(octets []byte) ident.MSISDN {
	nibbles := make([]byte, 0, maxMSISDN+1)
	for _, octet := range octets {
		nibbles = append(nibbles, '0'+octet&0xf, '0'+octet>>4)
	}
	digits := strings.TrimRight(string(nibbles), string(rune('0'+0xf))) // the filler
	if len(digits) > maxMSISDN || strings.ContainsFunc(digits, func(r rune) bool { return r > '9' }) {
		return ""
	}
	return ident.MSISDN(digits)
}

// barringIn reads Subscriber-Status and Operator-Determined-Barring (7.3.29, 7.3.30).
func barringIn(r diameter.Reader) s6a.Barring {
	const serviceGranted = 0
	barring := s6a.Barring(r.Number(operatorBarring))
	switch {
	case !r.Has(subscriberStatus):
		return barring
	case r.Number(subscriberStatus) == serviceGranted:
		return 0
	case barring == 0, barring == everyBarring:
		return s6a.AllBarred
	default:
		return barring
	}
}

// apnsIn reads an APN-Configuration-Profile (7.3.34), which has all of a subscription's
// APNs or those that have changed (7.3.33).
func apnsIn(profile diameter.Reader, s s6a.Subscription) (apns []s6a.APNConfig) {
	const modifiedOrAdded, lastIPType = 1, 3
	var kept []s6a.APNConfig
	if profile.Number(allAPNsIncluded) == modifiedOrAdded {
		kept = slices.Clone(s.APNs)
	}
	profile.Need(apnConfiguration)
	all := profile.Groups(apnConfiguration)
	for _, a := range all[:min(len(all), maxAPNs)] {
		kept = slices.DeleteFunc(kept, func(old s6a.APNConfig) bool { return old.ID == a.Number(contextIdentifier) })
		if a.Number(pdnType) <= lastIPType {
			apns = append(apns, apnIn(a, s.AMBR))
		}
	}
	apns = append(kept, apns...)
	if i := slices.IndexFunc(apns, func(c s6a.APNConfig) bool { return c.ID == profile.Number(contextIdentifier) }); i > 0 {
		apns = slices.Concat(apns[i:i+1], apns[:i], apns[i+1:]) // the default goes first
	}
	return apns[:min(len(apns), maxAPNs)]
}

// apnIn reads an APN-Configuration (7.3.35), with the default ARP of 7.3.40.
func apnIn(a diameter.Reader, whole eps.AMBR) s6a.APNConfig {
	a.Need(pdnType, serviceSelection, subscribedQoS)
	qos := a.Group(subscribedQoS)
	priority := qos.Group(arp)
	c := s6a.APNConfig{
		ID:      a.Number(contextIdentifier),
		APN:     ident.APN(a.Text(serviceSelection)),
		PDNType: min(eps.PDNType(a.Number(pdnType))+eps.PDNIPv4, eps.PDNIPv4v6), // "IPv4 or IPv6" allows each
		AMBR:    cmp.Or(ambrIn(a), whole),
		QoS: pdnconn.QoS{QoS: eps.QoS{QCI: uint8(qos.Number(qci))}, ARP: pdnconn.ARP{
			Priority:    uint8(priority.Number(priorityLevel)),
			MayPreempt:  priority.Has(preemptionCapable) && priority.Number(preemptionCapable) == 0,
			Preemptable: priority.Number(preemptionExposed) == 0,
		}},
	}
	_, err := ident.ParseAPN(string(c.APN))
	a.Check(serviceSelection, err == nil || c.APN == s6a.AnyAPN)
	qos.Check(qci, c.QoS.QCI != 0)
	priority.Check(priorityLevel, c.QoS.ARP.Priority >= 1 && c.QoS.ARP.Priority <= 15)
	for _, addr := range a.Addresses(servedAddress) {
		if addr.Is4() {
			c.Static.IPv4 = addr
		} else {
			c.Static.IPv6 = addr
		}
	}
	return c
}

// ambrAVP returns an AMBR (7.3.41). A rate beyond 32 bits goes in kbit/s in an extension.
func ambrAVP(a eps.AMBR) diameter.AVP {
	return ambr.Group(
		maxUplink.Number(uint32(min(a.Uplink, math.MaxUint32))),
		maxDownlink.Number(uint32(min(a.Downlink, math.MaxUint32))),
		diameter.If(a.Uplink > math.MaxUint32, extendedUplink.Number(uint32(a.Uplink/1000))),
		diameter.If(a.Downlink > math.MaxUint32, extendedDownlink.Number(uint32(a.Downlink/1000))),
	)
}

func ambrIn(r diameter.Reader) eps.AMBR {
	r = r.Group(ambr)
	rate := func(plain, extended diameter.Attribute) uint64 {
		return max(uint64(r.Number(plain)), uint64(r.Number(extended))*1000)
	}
	return eps.AMBR{Uplink: rate(maxUplink, extendedUplink), Downlink: rate(maxDownlink, extendedDownlink)}
}
