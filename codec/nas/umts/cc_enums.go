package umts

// Location is where a Cause or ProgressIndicator arose (10.5.4.11).
//
//codec:enum
type Location uint8

const (
	LocationUser                 Location = 0  // user
	LocationLocalPrivateNetwork  Location = 1  // private network serving the local user
	LocationLocalNetwork         Location = 2  // public network serving the local user
	LocationTransitNetwork       Location = 3  // transit network
	LocationRemoteNetwork        Location = 4  // public network serving the remote user
	LocationRemotePrivateNetwork Location = 5  // private network serving the remote user
	LocationInternational        Location = 7  // international network
	LocationBeyondInterworking   Location = 10 // network beyond interworking point
)

// CallState is the state of a call, at the UE or in the network (10.5.4.6).
//
//codec:enum
type CallState uint8

const (
	CallNull                  CallState = 0  // null
	CallInitiated             CallState = 1  // call initiated
	CallConnectionPending     CallState = 2  // MM connection pending
	CallOriginatingProceeding CallState = 3  // mobile originating call proceeding
	CallDelivered             CallState = 4  // call delivered
	CallPresent               CallState = 6  // call present
	CallReceived              CallState = 7  // call received
	CallConnectRequest        CallState = 8  // connect request
	CallTerminatingConfirmed  CallState = 9  // mobile terminating call confirmed
	CallActive                CallState = 10 // active
	CallDisconnectRequest     CallState = 11 // disconnect request
	CallDisconnectIndication  CallState = 12 // disconnect indication
	CallReleaseRequest        CallState = 19 // release request
	CallOriginatingModify     CallState = 26 // mobile originating modify
	CallTerminatingModify     CallState = 27 // mobile terminating modify
	CallConnectIndication     CallState = 28 // connect indication
)

// NumberType is the scope of a PartyNumber (10.5.4.7).
//
//codec:enum
type NumberType uint8

const (
	NumberUnknown         NumberType = 0 // unknown
	NumberInternational   NumberType = 1 // international
	NumberNational        NumberType = 2 // national
	NumberNetworkSpecific NumberType = 3 // network specific
	NumberShortCode       NumberType = 4 // dedicated access, short code
)

// NumberingPlan is the plan of a PartyNumber (10.5.4.7).
//
//codec:enum
type NumberingPlan uint8

const (
	PlanUnknown  NumberingPlan = 0 // unknown
	PlanISDN     NumberingPlan = 1 // ISDN/telephony (E.164)
	PlanData     NumberingPlan = 3 // data (X.121)
	PlanTelex    NumberingPlan = 4 // telex (F.69)
	PlanNational NumberingPlan = 8 // national
	PlanPrivate  NumberingPlan = 9 // private
)
