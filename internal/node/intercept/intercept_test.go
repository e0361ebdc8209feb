package intercept

import (
	"slices"
	"testing"
)

type (
	request struct{ n int }
	link    struct{ got []int }
)

func (l *link) send(m *request) { l.got = append(l.got, m.n) }

func TestRulesChangeDropRepeatAndDelayInTheOrderOfArming(t *testing.T) {
	var p Point
	var l link
	var later func()
	p.Arm(RANAPSent, func(any, func(any)) { t.Error("a rule saw a message of another place") })
	armed := p.Arm(NASSent, func(m any, pass func(any)) {
		switch m.(*request).n {
		case 2:
			pass(m)
			pass(&request{7})
		case 3:
			later = func() { pass(m) }
		}
	})
	p.Arm(NASSent, func(m any, pass func(any)) { pass(&request{10 * m.(*request).n}) })
	for n := 1; n <= 3; n++ {
		Pass(&p, NASSent, &l, &request{n}, (*link).send)
	}
	armed.Disarm()
	Pass(&p, NASSent, &l, &request{1}, (*link).send)
	later()
	if want := []int{20, 70, 10, 30}; !slices.Equal(l.got, want) {
		t.Errorf("the link got %v, want %v", l.got, want)
	}
}

func TestAPointWhoseRulesAreDisarmedAllocatesNothing(t *testing.T) {
	var p Point
	armed := p.Arm(LTERRCSealed, func(any, func(any)) {})
	pdu, passed := []byte{1}, 0
	if pdus := p.PDUs(LTERRCSealed, pdu); pdus != nil {
		t.Errorf("%x passed a rule that drops everything", pdus)
	}
	armed.Disarm()
	armed.Disarm()
	allocations := testing.AllocsPerRun(9, func() {
		passed += len(p.PDUs(LTERRCSealed, pdu))
		Pass(&p, LTEAir, &passed, pdu, func(count *int, _ []byte) { *count++ })
	})
	if allocations != 0 || passed != 20 {
		t.Errorf("%v allocations a run, and %d of 20 messages passed", allocations, passed)
	}
}
