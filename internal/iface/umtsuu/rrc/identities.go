package rrc

import (
	"errors"
	"reflect"
	"strconv"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/security/utran"
)

func writeDigits(s string) []utranrrc.Digit {
	return each([]byte(s), func(c byte) utranrrc.Digit { return utranrrc.Digit(c - '0') })
}

func readDigits(digits []utranrrc.Digit) string {
	return string(each(digits, func(d utranrrc.Digit) byte { return '0' + byte(d) }))
}

func writePLMN(p ident.PLMN) utranrrc.PLMNIdentity {
	return utranrrc.PLMNIdentity{Mcc: writeDigits(p.MCC()), Mnc: writeDigits(p.MNC())}
}

func (r *reader) plmn(ie utranrrc.PLMNIdentity) ident.PLMN {
	p, err := ident.NewPLMN(readDigits(ie.Mcc), readDigits(ie.Mnc))
	r.fail(err)
	return p
}

func writeIdentity(id Identity) utranrrc.InitialUEIdentity {
	lai := utranrrc.LAI{PlmnIdentity: writePLMN(id.RAI.PLMN), Lac: uint16(id.RAI.LAC)}
	switch {
	case id.IMSI != "":
		return utranrrc.InitialUEIdentity{Imsi: writeDigits(string(id.IMSI))}
	case id.Domain == ident.CSDomain:
		return utranrrc.InitialUEIdentity{TmsiAndLAI: &utranrrc.TMSIAndLAIGSMMAP{Tmsi: utranrrc.TMSIGSMMAP(id.TMSI), Lai: lai}}
	}
	rai := utranrrc.RAI{Lai: lai, Rac: utranrrc.RoutingAreaCode(id.RAI.RAC)}
	return utranrrc.InitialUEIdentity{PTMSIAndRAI: &utranrrc.PTMSIAndRAIGSMMAP{PTMSI: utranrrc.PTMSIGSMMAP(id.TMSI), Rai: rai}}
}

func (r *reader) identity(ie utranrrc.InitialUEIdentity) Identity {
	area := func(lai utranrrc.LAI, rac utranrrc.RoutingAreaCode) ident.RAI {
		return ident.RAI{PLMN: r.plmn(lai.PlmnIdentity), LAC: ident.LAC(lai.Lac), RAC: ident.RAC(rac)}
	}
	switch cs, ps := ie.TmsiAndLAI, ie.PTMSIAndRAI; {
	case cs != nil:
		return Identity{Domain: ident.CSDomain, TMSI: ident.TMSI(cs.Tmsi), RAI: area(cs.Lai, 0)}
	case ps != nil:
		return Identity{Domain: ident.PSDomain, TMSI: ident.TMSI(ps.PTMSI), RAI: area(ps.Rai.Lai, ps.Rai.Rac)}
	case ie.Imsi == nil:
		r.fail(errors.New("the initial UE identity is no IMSI, TMSI or P-TMSI"))
	}
	return Identity{IMSI: ident.IMSI(readDigits(ie.Imsi))}
}

// writeSelector gives the bits that an RNC would choose a core node by (TS 25.331 10.3.1.6).
func writeSelector(id Identity) utranrrc.IntraDomainNasNodeSelector {
	var basis utranrrc.GsmMapIDNNSRoutingbasis
	if id.IMSI == "" {
		basis.TMSIofsamePLMN = &utranrrc.GsmMapIDNNSTMSIofsamePLMN{Routingparameter: utranrrc.RoutingParameter(id.TMSI >> 14 & 0x3ff)}
	} else {
		imsi, _ := strconv.ParseUint(string(id.IMSI), 10, 64)
		basis.IMSIcauseUEinitiatedEvent = &utranrrc.GsmMapIDNNSIMSIcauseUEinitiatedEvent{Routingparameter: utranrrc.RoutingParameter(imsi / 10 % 1000)}
	}
	return utranrrc.IntraDomainNasNodeSelector{Version: utranrrc.IntraDomainNasNodeSelectorVersion{
		Release99: &utranrrc.IntraDomainNasNodeSelectorRelease99{
			CnType: utranrrc.IntraDomainNasNodeSelectorCnType{GsmMapIDNNS: &utranrrc.GsmMapIDNNS{Routingbasis: basis}},
		},
	}}
}

func writeURNTI(u ident.URNTI) utranrrc.URNTI {
	return utranrrc.URNTI{SrncIdentity: utranrrc.SRNCIdentity(u.RNC()), SRNTI: utranrrc.SRNTI(u.SRNTI())}
}

func readURNTI(ie utranrrc.URNTI) ident.URNTI {
	return ident.RNCID(ie.SrncIdentity).URNTI(ident.SRNTI(ie.SRNTI))
}

func writeCRNTI(c CRNTI) *utranrrc.CRNTI {
	if c == 0 {
		return nil
	}
	return new(utranrrc.CRNTI(c))
}

// A U-RNTI group is a CHOICE of "all" and then one alternative for each mask,
// which holds the bits above it. So the mask is the index of the struct's field.
func writeGroup(g termination.Group) (ie utranrrc.GroupReleaseInformation) {
	if g.Mask >= termination.All || g.Mask == termination.One {
		if g.Mask != termination.One {
			ie.URNTIGroup.All = null
		}
		return ie
	}
	field := reflect.ValueOf(&ie.URNTIGroup).Elem().Field(int(g.Mask))
	field.Set(reflect.New(field.Type().Elem()))
	field.Elem().SetUint(uint64(g.URNTI >> g.Mask))
	return ie
}

func readGroup(ie utranrrc.GroupReleaseInformation) termination.Group {
	alternatives := reflect.ValueOf(ie.URNTIGroup)
	for mask := termination.One + 1; mask < termination.All; mask++ {
		if field := alternatives.Field(int(mask)); !field.IsNil() {
			return termination.Group{URNTI: ident.URNTI(field.Elem().Uint()) << mask, Mask: mask}
		}
	}
	return termination.Group{Mask: termination.All}
}

func writeStarts(starts Starts) (list utranrrc.STARTList) {
	for domain, start := range starts {
		list = append(list, utranrrc.STARTSingle{CnDomainIdentity: utranrrc.CNDomainIdentity(domain), StartValue: utranrrc.STARTValue(start)})
	}
	return list
}

func readStarts(list utranrrc.STARTList) (starts Starts) {
	for _, item := range list {
		starts[item.CnDomainIdentity&1] = utran.Start(item.StartValue)
	}
	return starts
}
