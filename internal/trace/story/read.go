package story

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/trace/core"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// read turns one layer into events.
func (s *scene) read(layer verdict.Layer) {
	s.name = layer.Name
	if cause := causeIn(layer.Value); cause != "" {
		s.Detail = cause
	}
	switch v := layer.Value.(type) {
	case *core.Signal:
		s.sender, s.receiver = "the "+string(v.Sender), "the "+string(v.Receiver)
		s.readCore(v)
	case s1ap.Message:
		s.between("the eNB", "the MME")
		s.readS1(v)
	case x2ap.Message:
		s.sender, s.receiver = s.From.Name, s.To.Name
		s.readX2(v)
	case ranap.Message:
		s.between("the RNC", "the core")
		s.readIu(v)
	case eps.Message:
		s.between("the UE", "the MME")
		s.readNAS(layer, func() { s.readEMM(v) })
	case umts.Message:
		if p := v.MessageType().Protocol(); p == umts.GMM || p == umts.SM {
			s.between("the UE", "the SGSN")
		} else {
			s.between("the UE", "the MSC")
		}
		s.readNAS(layer, func() { s.readUMTS(v) })
	case nil:
		s.hide()
		if s.onAir() {
			s.mishear()
		}
	default:
		if layer.Protocol == "RRC" && !s.doubtful() {
			s.between("the UE", "the radio network")
			s.hear()
			s.readRRC(layer)
		}
	}
}

func (s *scene) between(lower, upper string) {
	if s.sender, s.receiver = lower, upper; !s.uplink() {
		s.sender, s.receiver = upper, lower
	}
}

// doubtful reports whether the receiver must discard the message, as forged, altered or replayed.
func (s *scene) doubtful() bool {
	unprotected := slices.ContainsFunc(s.Warnings, func(f *verdict.Finding) bool { return f.Cause == verdict.Unprotected })
	return unprotected || slices.ContainsFunc(s.Checks, func(c verdict.Check) bool {
		return c.Status == verdict.Discarded || isForged(c)
	})
}

// isForged reports whether a check failed for the message's fault, and not for that of the keys given.
func isForged(c verdict.Check) bool {
	return c.Status == verdict.Failed && c.Finding != nil &&
		slices.Contains([]verdict.Cause{verdict.BadMAC, verdict.Altered, verdict.ForgedDetach, verdict.ForgedRelease}, c.Finding.Cause)
}

// readNAS follows a NAS message once, though both the air link and the core's show it.
func (s *scene) readNAS(layer verdict.Layer, follow func()) {
	id := copyID{s.UE, layer.Identity}
	if first, seen := s.copies.Get(id); seen && first.onAir != s.onAir() {
		s.copies.Remove(id)
		s.Refusal = s.Refusal || first.refusal
		s.Detail = first.detail
		if first.procedure != nil {
			s.locate(first.procedure)
		}
		return
	}
	if s.doubtful() && !opensConnection(layer.Value) && !isSwitchOff(layer.Value) {
		return
	}
	s.touched = nil
	follow()
	s.copies.Put(id, sighting{s.onAir(), s.Refusal, s.Detail, s.touched})
}

// opensConnection reports whether the network answers a message even if its MAC is wrong (TS 24.301 4.4.4.3).
func opensConnection(m any) bool {
	switch m.(type) {
	case *eps.AttachRequest, *eps.TrackingAreaUpdateRequest, *eps.ServiceRequest, *eps.ExtendedServiceRequest, *eps.SecurityModeCommand:
		return true // the last is answered by a reject
	}
	return false
}

// causeIn returns, in words, the cause that messages of all protocols have under one name.
func causeIn(message any) string {
	v := reflect.Indirect(reflect.ValueOf(message))
	if v.Kind() != reflect.Struct {
		return ""
	}
	if v = reflect.Indirect(v.FieldByName("Cause")); !v.IsValid() {
		return ""
	}
	switch cause := v.Interface().(type) {
	case ranap.Cause:
		return iu.CauseText(cause)
	case umts.Cause:
		return cause.Value.String()
	case fmt.Stringer:
		return cause.String()
	}
	if v.Kind() == reflect.Struct { // a choice of groups
		for field, group := range v.Fields() {
			if field.IsExported() && group.Kind() == reflect.Pointer && !group.IsNil() {
				return fmt.Sprint(group.Elem().Interface())
			}
		}
	}
	return ""
}
