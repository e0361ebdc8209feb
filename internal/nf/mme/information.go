package mme

import (
	"fmt"
	"unicode/utf8"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// Offer is the settings of what UEs are told and granted.
type Offer struct {
	NetworkName      string     `yaml:"network-name" help:"the name that phones show; empty for none"`
	ShortNetworkName string     `yaml:"short-network-name" help:"its short form (default: network-name)"`
	NetworkTime      bool       `yaml:"network-time" help:"tell UEs this machine's time and zone"`
	IMSVoice         bool       `yaml:"ims-voice" help:"tell UEs that calls work over IMS; for an IMS of your own behind an APN's p-cscf"`
	PSM              bool       `yaml:"psm" help:"grant power saving mode to UEs that ask"`
	EDRX             bool       `yaml:"edrx" help:"grant extended DRX to UEs that ask"`
	UnknownAPN       UnknownAPN `yaml:"unknown-apn" help:"default or reject: what a UE gets that names an APN which the gateway lacks"`
}

func defaultOffer() Offer {
	return Offer{NetworkName: "Keyhop", NetworkTime: true, PSM: true, EDRX: true, UnknownAPN: UseDefaultAPN}
}

func (o Offer) validate() error {
	switch {
	case utf8.RuneCountInString(o.NetworkName) > maxNetworkName:
		return fmt.Errorf("network-name may have %d characters at most", maxNetworkName)
	case utf8.RuneCountInString(o.ShortNetworkName) > maxNetworkName:
		return fmt.Errorf("short-network-name may have %d characters at most", maxNetworkName)
	}
	return nil
}

// networkFeatures returns the EPS network feature support (TS 24.301 9.9.3.12A). Its zeros
// matter too: they tell a phone not to wait for IMS, and not to try emergency bearers.
func (u *ue) networkFeatures() eps.NetworkFeatures {
	features := eps.NetworkFeatures{0}
	if u.m.cfg.Offer.IMSVoice {
		features = features.With(eps.NetworkIMSVoice)
	}
	if u.capability.network().Has(eps.UEExtendedPCO) {
		features = features.With(eps.NetworkExtendedPCO)
	}
	return u.withNRRestriction(features)
}

// inform is the EMM information procedure (5.4.5), which has no answer.
func (a *attach) inform() procedure.Outcome {
	offer, information := &a.ue.m.cfg.Offer, new(eps.EMMInformation)
	if offer.NetworkName != "" {
		information.FullName = &nas.NetworkName{Text: offer.NetworkName}
	}
	information.ShortName = information.FullName
	if offer.ShortNetworkName != "" {
		information.ShortName = &nas.NetworkName{Text: offer.ShortNetworkName}
	}
	if offer.NetworkTime {
		now, summerHours := a.ue.m.env.Loop.Now(), uint8(0)
		if now.IsDST() {
			summerHours = 1
		}
		information.TimeZone, information.TimeAndZone, information.DaylightSaving = new(nas.TimeZone(now)), nas.TimeAndZone(now), &summerHours
	}
	if information.ShortName != nil || offer.NetworkTime {
		a.ue.send(information)
	}
	return procedure.Next()
}
