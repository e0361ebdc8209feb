package cli

import (
	"encoding"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
)

const maxNextHops = 1000

type keysFlags struct {
	subscriberFlags
	rand, sqn, autn, amf, plmn, eea, eia string
	count, hops, earfcn                  uint32
	pci                                  uint16
	json, hasCell                        bool
}

func keysCommand() *cobra.Command {
	var f keysFlags
	cmd := &cobra.Command{
		Use:   "keys --k HEX --opc HEX --rand HEX --sqn HEX --plmn MCC/MNC",
		Short: "Print the key hierarchy of one authentication",
		Example: `  keyhop keys --k 465b5ce8b199b49faa5f0a2ee238a6bc --opc cd63cb71954a9f4e48a5994e37a02baf \
    --rand 23553cbe9637a89d218ae64dae47bf35 --sqn ff9bb4d0b607 --amf b9b9 --plmn 001/01`,
		Args: cobra.NoArgs,
	}
	f.subscriberFlags = addSubscriberFlags(cmd, usimFields)
	flags := cmd.Flags()
	flags.StringVar(&f.rand, "rand", "", "the challenge, in hex")
	flags.StringVar(&f.sqn, "sqn", "", "sequence number, in hex")
	flags.StringVar(&f.autn, "autn", "", "AUTN, in hex, in place of --sqn and --amf; its MAC is checked")
	flags.StringVar(&f.amf, "amf", "8000", "authentication management field, in hex")
	flags.StringVar(&f.plmn, "plmn", "001/01", "serving network")
	flags.StringVar(&f.eea, "eea", "eea2", "ciphering algorithm")
	flags.StringVar(&f.eia, "eia", "eia2", "integrity algorithm")
	flags.Uint32Var(&f.count, "count", 0, "uplink NAS COUNT that K_eNB derives from")
	flags.Uint32Var(&f.hops, "hops", 2, "how many NHs to derive")
	flags.Uint16Var(&f.pci, "pci", 0, "a handover's target cell, for K_eNB*; needs --earfcn")
	flags.Uint32Var(&f.earfcn, "earfcn", 0, "the target cell's downlink EARFCN")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	cmd.MarkFlagsRequiredTogether("pci", "earfcn")
	cmd.MarkFlagsMutuallyExclusive("autn", "sqn")
	cmd.MarkFlagsMutuallyExclusive("autn", "amf")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		f.hasCell = flags.Changed("pci")
		rows, err := f.derive()
		if err != nil {
			return err
		}
		if f.json {
			object := map[string]any{"version": 1}
			for _, r := range rows {
				object[r.member()] = r.hex
			}
			return printJSON(cmd.OutOrStdout(), object)
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		for _, r := range rows {
			fmt.Fprintf(table, "%s%s\t%s\t%s\n", strings.Repeat("  ", r.depth), r.name, r.hex, r.from)
		}
		return table.Flush()
	}
	return cmd
}

type keyRow struct {
	depth           int
	name, hex, from string
}

// member turns a name such as K_NASenc into k_nas_enc, as key logs have it.
func (r keyRow) member() string {
	return strings.ToLower(strings.NewReplacer("enc", "_enc", "int", "_int", "*", "_star", "-", "_", " ", "_").Replace(r.name))
}

// octets reads the hex of RAND or AUTN, in any notation that a key may have.
func octets(flag, text string) ([16]byte, error) {
	value, err := security.ParseKey[security.CK](text)
	if err != nil {
		return [16]byte{}, fmt.Errorf("--%s%s", flag, strings.TrimPrefix(strings.Replace(err.Error(), " of the key", "", 1), "key"))
	}
	return value.Array(), nil
}

type keysInput struct {
	functions  aka.Algorithm
	rand       aka.RAND
	autn       aka.AUTN
	sqn        aka.SQN
	amf        aka.AMF
	plmn       ident.PLMN
	algorithms security.Algorithms
	rows       []keyRow
}

func (f *keysFlags) read() (in keysInput, err error) {
	usim, given, err := f.usim()
	switch {
	case err != nil:
		return in, err
	case !given || f.rand == "" || f.sqn == "" && f.autn == "":
		return in, errors.New("give --k, --opc or --op, --rand, and --sqn or --autn")
	case f.count > uint32(nassec.MaxCount) || f.hops > maxNextHops || f.pci > 503 || f.earfcn > 262143:
		return in, fmt.Errorf("the highest --count is %d, --hops %d, --pci 503 and --earfcn 262143", nassec.MaxCount, maxNextHops)
	}
	if !usim.OP.IsZero() {
		in.rows = []keyRow{{0, "OPc", usim.OPc.Hex(), "K, OP"}}
	}
	if in.rand, err = octets("rand", f.rand); err != nil {
		return in, err
	}
	if f.autn != "" {
		if in.autn, err = octets("autn", f.autn); err != nil {
			return in, err
		}
		f.sqn = "0"
	}
	numbered := func(prefix, text string) string { // "2" is eea2
		if len(text) == 1 {
			return prefix + text
		}
		return text
	}
	for _, field := range []struct {
		flag, text string
		into       encoding.TextUnmarshaler
	}{
		{"sqn", f.sqn, &in.sqn}, {"amf", f.amf, &in.amf}, {"plmn", f.plmn, &in.plmn},
		{"eea", numbered("eea", f.eea), &in.algorithms.Ciphering}, {"eia", numbered("eia", f.eia), &in.algorithms.Integrity},
	} {
		if err := field.into.UnmarshalText([]byte(field.text)); err != nil {
			return in, fmt.Errorf("--%s: %w", field.flag, err)
		}
	}
	in.functions, err = usim.Functions()
	return in, err
}

func (f *keysFlags) derive() ([]keyRow, error) {
	in, err := f.read()
	if err != nil {
		return nil, node.Usage(err)
	}
	res, ck, ik, ak := in.functions.F2345(in.rand)
	if f.autn != "" {
		in.sqn, in.amf = ak.Reveal(in.autn.ConcealedSQN()), in.autn.AMF()
	}
	mac, concealed, amf := in.functions.F1(in.rand, in.sqn, in.amf), ak.Conceal(in.sqn), in.amf.Bytes()
	if f.autn != "" && !mac.Equal(in.autn.MAC()) {
		return nil, errors.New("the MAC in AUTN does not hold: it was not made with these keys and this RAND")
	}
	kasme := security.DeriveKASME(ck, ik, in.plmn, concealed)
	kenb, eea, eia, network := kasme.KeNB(security.Count(f.count)), in.algorithms.Ciphering, in.algorithms.Integrity, in.plmn.NAS()
	rows := slices.Concat(in.rows, []keyRow{
		{0, "SQN", in.sqn.String(), fmt.Sprintf("SEQ %d, IND %d", in.sqn.SEQ(), in.sqn.IND())},
		{0, "MAC-A", hex.EncodeToString(mac[:]), "f1"},
		{0, "XRES", hex.EncodeToString(res.Bytes()), "f2"},
		{0, "CK", ck.Hex(), "f3"},
		{0, "IK", ik.Hex(), "f4"},
		{0, "AK", hex.EncodeToString(ak[:]), "f5"},
		{0, "AUTN", fmt.Sprintf("%x%x%x", concealed, amf, mac), "SQN xor AK, AMF, MAC-A"},
		{0, "K_ASME", kasme.Hex(), fmt.Sprintf("CK, IK, PLMN %v as % x", in.plmn, network[:])},
		{1, "K_NASenc", kasme.NASEnc(eea).Hex(), eea.String()},
		{1, "K_NASint", kasme.NASInt(eia).Hex(), eia.String()},
		{1, "K_eNB", kenb.Hex(), fmt.Sprint("uplink NAS COUNT ", f.count)},
		{2, "K_RRCenc", kenb.RRCEnc(eea).Hex(), eea.String()},
		{2, "K_RRCint", kenb.RRCInt(eia).Hex(), eia.String()},
		{2, "K_UPenc", kenb.UPEnc(eea).Hex(), eea.String()},
	})
	pci, earfcn := ident.PCI(f.pci), ident.EARFCN(f.earfcn)
	cell := fmt.Sprintf("PCI %d, EARFCN %d", pci, earfcn)
	if f.hasCell {
		rows = append(rows, keyRow{2, "K_eNB*", kenb.Star(pci, earfcn).Hex(), cell})
	}
	for hop, nh := uint32(1), kasme.FirstNH(kenb); hop <= f.hops; hop, nh = hop+1, kasme.NextNH(nh) {
		rows = append(rows, keyRow{1, fmt.Sprint("NH ", hop), nh.Hex(), fmt.Sprint("NCC ", hop%8)})
		if f.hasCell {
			rows = append(rows, keyRow{2, fmt.Sprint("K_eNB* ", hop), nh.Star(pci, earfcn).Hex(), cell})
		}
	}
	return rows, nil
}
