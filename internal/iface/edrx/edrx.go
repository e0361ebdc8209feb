// Package edrx says when a UE with extended DRX listens for paging (TS 36.304 7.3).
//
// The UE, the eNB and the MME each count hyperframes from the start of GPS time by their own
// clock, which gives the loose synchronisation that TS 23.682 4.5.13 asks for.
package edrx

import (
	"encoding/binary"
	"hash/crc32"
	"math/bits"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/s1ap"
)

// epoch is 6 January 1980, less the 18 leap seconds by which GPS time is ahead of UTC.
var epoch = time.Date(1980, 1, 6, 0, 0, -18, 0, time.UTC)

const (
	hyperframes = 1024 // H-SFN has ten bits
	quarters    = 4    // a window starts at SFN 0, 256, 512 or 768
)

// Window returns the paging time window that is open now, or else the next. With the
// shortest cycle, which has no windows, that starts now.
func Window(now time.Time, tmsi ident.MTMSI, drx nas.ExtendedDRX) (opens, closes time.Time) {
	cycle := int64(drx.Cycle() / nas.Hyperframe)
	if cycle == 0 {
		return now, now.Add(drx.Cycle())
	}
	id := int64(hashedID(tmsi) >> 22)
	offset := time.Duration(id/cycle%quarters) * nas.Hyperframe / quarters
	// Most cycles do not divide 1,024, so the gap is uneven where H-SFN wraps.
	for h := int64((now.Sub(epoch) - offset - drx.Window()) / nas.Hyperframe); ; h++ {
		opens = epoch.Add(time.Duration(h)*nas.Hyperframe + offset)
		closes = opens.Add(drx.Window())
		if h%hyperframes%cycle == id%cycle && closes.After(now) {
			return opens, closes
		}
	}
}

// hashedID is the frame check sequence of the M-TMSI, which is CRC-32 with the most significant bit first.
func hashedID(tmsi ident.MTMSI) uint32 {
	return bits.Reverse32(crc32.ChecksumIEEE(binary.LittleEndian.AppendUint32(nil, bits.Reverse32(uint32(tmsi)))))
}

// PagingIE returns the Paging eDRX Information (TS 36.413 9.2.1.111).
func PagingIE(drx nas.ExtendedDRX) *s1ap.PagingEDRXInformation {
	ie := &s1ap.PagingEDRXInformation{PagingEDRXCycle: s1ap.PagingEDRXCycle(drx.CycleCode())}
	if drx.Cycle() >= nas.Hyperframe {
		ie.PagingTimeWindow = new(s1ap.PagingTimeWindow(drx.Window()/nas.WindowUnit - 1))
	}
	return ie
}

// ReadPagingIE undoes PagingIE. Both protocols number the cycles and the windows alike.
func ReadPagingIE(ie *s1ap.PagingEDRXInformation) nas.ExtendedDRX {
	drx := nas.ExtendedDRX(min(ie.PagingEDRXCycle, 15))
	if ie.PagingTimeWindow != nil {
		drx |= nas.ExtendedDRX(min(*ie.PagingTimeWindow, 15)) << 4
	}
	return drx
}
