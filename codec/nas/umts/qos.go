package umts

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/internal/wire"
	"github.com/keyhop/keyhop/codec/nas/internal/bitrate"
)

// QoS is a PDP context's quality of service (10.5.6.5). The fields other than
// the rates hold the specification's codes. From a UE, zero means "as
// subscribed", so the zero QoS is the usual request; the network must set each.
type QoS struct {
	// The attributes of Release 97.
	DelayClass       uint8 `json:"delay_class"`
	ReliabilityClass uint8 `json:"reliability_class"`
	PeakThroughput   uint8 `json:"peak_throughput"`
	PrecedenceClass  uint8 `json:"precedence_class"`
	MeanThroughput   uint8 `json:"mean_throughput"`

	TrafficClass       TrafficClass `json:"traffic_class"`
	DeliveryOrder      uint8        `json:"delivery_order"`
	ErroneousSDUs      uint8        `json:"erroneous_sdus"`
	MaxSDUSize         uint8        `json:"max_sdu_size"` // up to 150, in tens of octets
	ResidualBER        uint8        `json:"residual_ber"`
	SDUErrorRatio      uint8        `json:"sdu_error_ratio"`
	TransferDelay      uint8        `json:"transfer_delay"`
	HandlingPriority   uint8        `json:"handling_priority"`
	Signalling         bool         `json:"signalling"`
	SourceStatistics   uint8        `json:"source_statistics"` // 1 for speech
	MaxUplink          BitRate      `json:"max_uplink"`
	MaxDownlink        BitRate      `json:"max_downlink"`
	GuaranteedUplink   BitRate      `json:"guaranteed_uplink"`
	GuaranteedDownlink BitRate      `json:"guaranteed_downlink"`
}

// NewBestEffortQoS returns what a network grants to an interactive context with SDUs of 1,500 octets.
func NewBestEffortQoS(maxUplink, maxDownlink BitRate) QoS {
	return QoS{
		DelayClass: 3, ReliabilityClass: 3, PeakThroughput: 9, PrecedenceClass: 2, MeanThroughput: 31,
		TrafficClass: Interactive, DeliveryOrder: 2, ErroneousSDUs: 3, MaxSDUSize: 150,
		ResidualBER: 7, SDUErrorRatio: 4, TransferDelay: 62, HandlingPriority: 3,
		MaxUplink: maxUplink, MaxDownlink: maxDownlink, GuaranteedUplink: ZeroRate, GuaranteedDownlink: ZeroRate,
	}
}

// TrafficClass is one of the four classes of TS 23.107.
//
//codec:enum
type TrafficClass uint8

const (
	subscribedClass TrafficClass = 0 // subscribed
	Conversational  TrafficClass = 1 // conversational
	Streaming       TrafficClass = 2 // streaming
	Interactive     TrafficClass = 3 // interactive
	Background      TrafficClass = 4 // background
)

// MarshalText writes what String returns.
func (c TrafficClass) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// BitRate is in bit/s. It is rounded down to what the IE can say, which is at most 10 Gbit/s.
type BitRate uint64

// The two rates below 1 kbit/s.
const (
	SubscribedRate BitRate = 0
	ZeroRate       BitRate = 1 // rounds down to 0 kbit/s
)

func (r BitRate) String() string {
	if r == SubscribedRate {
		return "subscribed"
	}
	return fmt.Sprintf("%d kbit/s", uint64(r/1000))
}

// MarshalText writes what String returns.
func (r BitRate) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

const (
	usualQoSSize = 12 // up to the source statistics descriptor
	maxQoSSize   = 20
)

// bitField is a code's place: the octet of the value, the shift and the mask.
type bitField struct {
	value              *uint8
	octet, shift, mask uint8
}

func (q *QoS) codes() [14]bitField {
	return [...]bitField{
		{&q.DelayClass, 0, 3, 7}, {&q.ReliabilityClass, 0, 0, 7}, {&q.PeakThroughput, 1, 4, 15}, {&q.PrecedenceClass, 1, 0, 7},
		{&q.MeanThroughput, 2, 0, 31}, {(*uint8)(&q.TrafficClass), 3, 5, 7}, {&q.DeliveryOrder, 3, 3, 3}, {&q.ErroneousSDUs, 3, 0, 7},
		{&q.MaxSDUSize, 4, 0, 255}, {&q.ResidualBER, 7, 4, 15}, {&q.SDUErrorRatio, 7, 0, 15}, {&q.TransferDelay, 8, 2, 63},
		{&q.HandlingPriority, 8, 0, 3}, {&q.SourceStatistics, 11, 0, 15},
	}
}

// rateField is the place of a rate's base, extended and extended-2 octets.
type rateField struct {
	value  *BitRate
	octets [3]int
}

func (q *QoS) rates() [4]rateField {
	return [...]rateField{
		{&q.MaxUplink, [3]int{5, 14, 18}}, {&q.MaxDownlink, [3]int{6, 12, 16}},
		{&q.GuaranteedUplink, [3]int{9, 15, 19}}, {&q.GuaranteedDownlink, [3]int{10, 13, 17}},
	}
}

func decodeQoS(value []byte) (q QoS, err error) {
	var b [maxQoSSize]byte
	copy(b[:], value)
	for _, f := range q.codes() {
		*f.value = b[f.octet] >> f.shift & f.mask
	}
	q.Signalling = b[11]&0x10 != 0
	for _, f := range q.rates() {
		if codes := (bitrate.Codes{b[f.octets[0]], b[f.octets[1]], b[f.octets[2]]}); codes != (bitrate.Codes{}) {
			*f.value = max(BitRate(codes.Rate()), ZeroRate)
		}
	}
	return q, nil
}

func appendQoS(dst []byte, q QoS) ([]byte, error) {
	b, size := [maxQoSSize]byte{11: wire.Bit(q.Signalling, 0x10)}, usualQoSSize
	for _, f := range q.codes() {
		if *f.value > f.mask {
			return dst, fmt.Errorf("code %d in octet %d is above %d", *f.value, f.octet+3, f.mask)
		}
		b[f.octet] |= *f.value << f.shift
	}
	for _, f := range q.rates() {
		if *f.value == SubscribedRate {
			continue
		}
		for i, code := range bitrate.Of(uint64(*f.value) / 1000 * 1000) {
			b[f.octets[i]] = code
			if code != 0 {
				size = max(size, f.octets[i]/2*2+2) // extensions come in pairs
			}
		}
	}
	return append(dst, b[:size]...), nil
}
