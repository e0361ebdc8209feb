// Package ident holds the identities of TS 23.003 as distinct, comparable types.
package ident

import (
	"fmt"
	"strconv"
)

// IMSI is a subscriber's permanent identity: 6 to 15 decimal digits.
type IMSI string

// ParseIMSI checks that s is an IMSI.
func ParseIMSI(s string) (IMSI, error) {
	if len(s) < 6 || len(s) > 15 || !allDigits(s) {
		return "", fmt.Errorf("IMSI %q must have 6 to 15 digits", s)
	}
	return IMSI(s), nil
}

// UnmarshalText reads what ParseIMSI reads.
func (i *IMSI) UnmarshalText(text []byte) (err error) {
	*i, err = ParseIMSI(string(text))
	return err
}

// IMEISV is a terminal's identity with its software version: 16 decimal digits.
type IMEISV string

// UnmarshalText checks that text is an IMEISV.
func (i *IMEISV) UnmarshalText(text []byte) error {
	if len(text) != 16 || !allDigits(string(text)) {
		return fmt.Errorf("IMEISV %q must have 16 digits", text)
	}
	*i = IMEISV(text)
	return nil
}

type (
	// TAC is a tracking area code.
	TAC uint16
	// MMEGroupID names a pool of MMEs within a PLMN.
	MMEGroupID uint16
	// MMECode names an MME within its pool.
	MMECode uint8
	// MTMSI is a UE's temporary identity within one MME.
	MTMSI uint32
	// ENBID is the 20-bit identity of a macro eNB.
	ENBID uint32
	// CellID is the 28-bit E-UTRAN cell identity: the eNB's identity, then the cell's.
	CellID uint32
	// PCI is a physical cell identity, 0 to 503.
	PCI uint16
	// EARFCN is a carrier frequency number (TS 36.101 5.7.3).
	EARFCN uint32
	// CRNTI is a UE's identity within one cell.
	CRNTI uint16
	// EBI is an EPS bearer identity, 5 to 15. It is also the E-RAB identity.
	EBI uint8
	// TEID is a GTP tunnel endpoint identifier.
	TEID uint32
)

// Cell returns the identity of the macro eNB's cell with the given number.
func (e ENBID) Cell(number uint8) CellID { return CellID(e)<<8 | CellID(number) }

// ENB returns the macro eNB that the cell belongs to.
func (c CellID) ENB() ENBID { return ENBID(c >> 8) }

// TAI is a tracking area identity.
type TAI struct {
	PLMN PLMN `json:"plmn"`
	TAC  TAC  `json:"tac"`
}

func (t TAI) String() string { return fmt.Sprintf("%v-%d", t.PLMN, t.TAC) }

// ECGI is a cell's global identity.
type ECGI struct {
	PLMN PLMN   `json:"plmn"`
	Cell CellID `json:"cell"`
}

func (e ECGI) String() string { return fmt.Sprintf("%v-%07x", e.PLMN, uint32(e.Cell)) }

// GUMMEI is an MME's global identity.
type GUMMEI struct {
	PLMN  PLMN       `json:"plmn"`
	Group MMEGroupID `json:"group"`
	Code  MMECode    `json:"code"`
}

func (g GUMMEI) String() string {
	return g.PLMN.String() + "-" + strconv.Itoa(int(g.Group)) + "-" + strconv.Itoa(int(g.Code))
}

// GUTI is a UE's globally unique temporary identity.
type GUTI struct {
	MME   GUMMEI `json:"mme"`
	MTMSI MTMSI  `json:"m_tmsi"`
}

func (g GUTI) String() string { return fmt.Sprintf("%s-%08x", g.MME.String(), uint32(g.MTMSI)) }

// STMSI returns the short form of g.
func (g GUTI) STMSI() STMSI { return STMSI{Code: g.MME.Code, MTMSI: g.MTMSI} }

// STMSI is the part of a GUTI that paging and service requests use.
type STMSI struct {
	Code  MMECode `json:"code"`
	MTMSI MTMSI   `json:"m_tmsi"`
}

func (s STMSI) String() string { return fmt.Sprintf("%d-%08x", s.Code, uint32(s.MTMSI)) }
