package rrc_test

import (
	"reflect"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
)

var toUTRAN = rrc.HandoverToUTRAN{
	URNTI: ident.RNCID(4095).URNTI(rrc.ShortSRNTIs - 1), CRNTI: 0xffff, PSC: 511, UARFCN: 10700, Ciphering: security.UEA2, TTI: 40 * time.Millisecond,
	RABs: []rrc.RAB{{Domain: ident.PSDomain, ID: 5, RB: 5}, {Domain: ident.PSDomain, ID: 15, RB: 30}},
}

func TestHandoverToUTRAN(t *testing.T) {
	pdu, err := toUTRAN.Encode()
	if got, bad := rrc.DecodeHandoverToUTRAN(pdu); err != nil || bad != nil || !reflect.DeepEqual(got, toUTRAN) {
		t.Errorf("got %+v, %v, %v", got, err, bad)
	}
	twice := toUTRAN
	twice.RABs = []rrc.RAB{toUTRAN.RABs[0], toUTRAN.RABs[0]} // they would share COUNTs
	_, err = rrc.DecodeHandoverToUTRAN(must.Get(twice.Encode()))
	must.FailSaying(t, err, "a data bearer of its own")
}

func FuzzHandoverContainers(f *testing.F) {
	command, _ := toUTRAN.Encode()
	r3 := new(utranrrc.InterRATHandoverInfoWithInterRATCapabilitiesR3R3)
	r3.InterRATHandoverInfoR3.InterRATHandoverInfo, _ = rrc.EncodeHandoverInfo(rrc.Capability{Ciphering: 7, Integrity: 6})
	container, _ := utranrrc.Marshal(&utranrrc.ToTargetRNCContainer{InterRATHandoverInfo: &utranrrc.InterRATHandoverInfoWithInterRATCapabilitiesR3{R3: r3}})
	f.Add(command)
	f.Add(container)
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = rrc.DecodeHandoverInfo(data)
		if m, err := rrc.DecodeHandoverToUTRAN(data); err == nil {
			if _, err := m.Encode(); err != nil {
				t.Errorf("%+v was read, and cannot be written: %v", m, err)
			}
		}
	})
}
