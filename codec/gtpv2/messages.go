package gtpv2

import "strings"

// MessageType is a row of table 6.1-1.
//
//codec:enum number
type MessageType uint8

const (
	EchoRequest                               MessageType = 1
	EchoResponse                              MessageType = 2
	VersionNotSupported                       MessageType = 3
	CreateSessionRequest                      MessageType = 32
	CreateSessionResponse                     MessageType = 33
	ModifyBearerRequest                       MessageType = 34
	ModifyBearerResponse                      MessageType = 35
	DeleteSessionRequest                      MessageType = 36
	DeleteSessionResponse                     MessageType = 37
	ChangeNotificationRequest                 MessageType = 38
	ChangeNotificationResponse                MessageType = 39
	RemoteUEReportNotification                MessageType = 40
	RemoteUEReportAcknowledge                 MessageType = 41
	ModifyBearerCommand                       MessageType = 64
	ModifyBearerFailureIndication             MessageType = 65
	DeleteBearerCommand                       MessageType = 66
	DeleteBearerFailureIndication             MessageType = 67
	BearerResourceCommand                     MessageType = 68
	BearerResourceFailureIndication           MessageType = 69
	DownlinkDataNotificationFailureIndication MessageType = 70
	TraceSessionActivation                    MessageType = 71
	TraceSessionDeactivation                  MessageType = 72
	StopPagingIndication                      MessageType = 73
	CreateBearerRequest                       MessageType = 95
	CreateBearerResponse                      MessageType = 96
	UpdateBearerRequest                       MessageType = 97
	UpdateBearerResponse                      MessageType = 98
	DeleteBearerRequest                       MessageType = 99
	DeleteBearerResponse                      MessageType = 100
	DeletePDNConnectionSetRequest             MessageType = 101
	DeletePDNConnectionSetResponse            MessageType = 102
	PGWDownlinkTriggeringNotification         MessageType = 103
	PGWDownlinkTriggeringAcknowledge          MessageType = 104
	IdentificationRequest                     MessageType = 128
	IdentificationResponse                    MessageType = 129
	ContextRequest                            MessageType = 130
	ContextResponse                           MessageType = 131
	ContextAcknowledge                        MessageType = 132
	ForwardRelocationRequest                  MessageType = 133
	ForwardRelocationResponse                 MessageType = 134
	ForwardRelocationCompleteNotification     MessageType = 135
	ForwardRelocationCompleteAcknowledge      MessageType = 136
	ForwardAccessContextNotification          MessageType = 137
	ForwardAccessContextAcknowledge           MessageType = 138
	RelocationCancelRequest                   MessageType = 139
	RelocationCancelResponse                  MessageType = 140
	ConfigurationTransferTunnel               MessageType = 141
	DetachNotification                        MessageType = 149
	DetachAcknowledge                         MessageType = 150
	CSPagingIndication                        MessageType = 151
	RANInformationRelay                       MessageType = 152
	AlertMMENotification                      MessageType = 153
	AlertMMEAcknowledge                       MessageType = 154
	UEActivityNotification                    MessageType = 155
	UEActivityAcknowledge                     MessageType = 156
	ISRStatusIndication                       MessageType = 157
	UERegistrationQueryRequest                MessageType = 158
	UERegistrationQueryResponse               MessageType = 159
	CreateForwardingTunnelRequest             MessageType = 160
	CreateForwardingTunnelResponse            MessageType = 161
	SuspendNotification                       MessageType = 162
	SuspendAcknowledge                        MessageType = 163
	ResumeNotification                        MessageType = 164
	ResumeAcknowledge                         MessageType = 165
	CreateIndirectForwardingRequest           MessageType = 166
	CreateIndirectForwardingResponse          MessageType = 167
	DeleteIndirectForwardingRequest           MessageType = 168
	DeleteIndirectForwardingResponse          MessageType = 169
	ReleaseAccessBearersRequest               MessageType = 170
	ReleaseAccessBearersResponse              MessageType = 171
	DownlinkDataNotification                  MessageType = 176
	DownlinkDataNotificationAcknowledge       MessageType = 177
	PGWRestartNotification                    MessageType = 179
	PGWRestartNotificationAcknowledge         MessageType = 180
	UpdatePDNConnectionSetRequest             MessageType = 200
	UpdatePDNConnectionSetResponse            MessageType = 201
	ModifyAccessBearersRequest                MessageType = 211
	ModifyAccessBearersResponse               MessageType = 212
	MBMSSessionStartRequest                   MessageType = 231
	MBMSSessionStartResponse                  MessageType = 232
	MBMSSessionUpdateRequest                  MessageType = 233
	MBMSSessionUpdateResponse                 MessageType = 234
	MBMSSessionStopRequest                    MessageType = 235
	MBMSSessionStopResponse                   MessageType = 236
)

// MarshalText writes what String returns.
func (v MessageType) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// IsReply reports whether t is only ever sent in answer to another message (4.2.5).
func (t MessageType) IsReply() bool {
	n := t.name()
	return t == VersionNotSupported || strings.HasSuffix(n, "Response") || strings.HasSuffix(n, "Acknowledge") ||
		t == ModifyBearerFailureIndication || t == DeleteBearerFailureIndication || t == BearerResourceFailureIndication
}

// IsCommand reports whether t is answered by a request, or else by a failure indication.
func (t MessageType) IsCommand() bool {
	return t == ModifyBearerCommand || t == DeleteBearerCommand || t == BearerResourceCommand
}

// Reply returns the type that answers or refuses t, if there is one.
func (t MessageType) Reply() (MessageType, bool) {
	return t + 1, t.name() != "" && (!t.IsReply() || t == ContextResponse) && (t + 1).IsReply()
}
