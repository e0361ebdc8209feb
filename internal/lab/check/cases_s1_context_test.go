package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
)

var _ = misbehave(map[string]misbehaviour{
	"context-setup-failure": fromPoint(answer(func(*eps.ServiceRequest) any { return &eps.ServiceReject{Cause: eps.EMMImplicitlyDetached} })),
	"context-setup-partly-failed": misread(func(m *s1ap.InitialContextSetupResponse) {
		for _, failed := range m.ERABFailedToSetupListCtxtSURes {
			item := m.ERABSetupListCtxtSURes[0]
			item.ERABID = failed.ERABID
			m.ERABSetupListCtxtSURes = append(m.ERABSetupListCtxtSURes, item)
		}
		m.ERABFailedToSetupListCtxtSURes = nil
	}),
})
