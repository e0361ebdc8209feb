package subscriber

import (
	"bytes"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security/aka"
)

var keyLike = regexp.MustCompile(`[[:xdigit:]]{30}`)

var placeholders = strings.NewReplacer("$I", string(imsi(1)), "$J", string(imsi(2)), "$K", testK, "$C", testOPc, "$P", testOP)

func read(text string) (*provision.Table, error) {
	return provision.ReadCSV(strings.NewReader(placeholders.Replace(text)))
}

func TestSavedFormsReadAlike(t *testing.T) {
	for _, text := range []string{
		"imsi,k,opc\n$I,$K,$C",
		"\ufeffsep=;\r\nLab SIMs: IMSI, Ki and OPc\r\n;;\r\nIMSI ; Ki (hex) ; OPc\r\n $I ; 0X" + strings.ToUpper(testK) + " ; 0x$C\r\n;;\r\n",
		"IMSI, K\nimsi,k,opc\n$I,$K,$C",
		"op\tsqn\tkey\timsi\r$P\t\t$K\t001 01 0000000001\r",
		"imsi,k,opc,amf,qci\n$I,$K,$C,8000.0,9.0",
		"ue,mil,$I,$K,opc,$C,8000,0,9,dynamic,a remark",
		"imsi   k   opc\n$I   $K   $C  \n",
		"#imsi,k,op,opc,ip\n# $J,$K,,$C\n=\"$I\",$K,$P,$C,N/A\n",
		"#,imsi,k,opc,note\n#1,'$I,$K,$C,\"two\nlines, café\"\n",
		"# Needs, imsi, k, opc\nimsi,Key (Ki),OPc [32 hex digits]\n$I,$K,$C",
		"# ICCID;IMSI;KI;OPC\n8988;$I;$K;$C",
		"IMSI Ki and OPc\nICCID IMSI Ki (plain hex) OPc \n8988 $I $K $C \n",
		"# Kept as: \"Name,IMSI,Key,OP_Type,OP/OPc,AMF,QCI,IP_alloc\"\nue,$I,$K,op,$P,8000,9,dynamic\n",
		"imsi|k|opc\n$I|$K|$C\nimsi|k|opc\n$I|$K|$C\n",
		"Name,Auth,IMSI,Key,OP_Type,OP,AMF,SQN,QCI,IP_alloc\nue,mil,$I,$K,OPc,$C,8000,0,9,dynamic\n",
		"\"# Columns: \"\"Name,Auth,IMSI,Key\"\"\";;\nue;MIL;$I;$K;OP;$P;8000;0;9;Dynamic\n\"# a, b\";;\n",
	} {
		if got, err := read(text); err != nil || !slices.Equal(got.Subscribers, []Subscriber{sample(1)}) {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
}

func TestOtherPeoplesFiles(t *testing.T) {
	three := []Subscriber{sample(1), sample(2), sample(3)}
	for name, want := range map[string]provision.Table{
		"numbered-cards":     {Subscribers: three, Ignored: []string{"Card"}},
		"spreadsheet-errors": {Subscribers: three, Ignored: []string{"Label"}},
		"units-in-header":    {Subscribers: []Subscriber{sample(1, "imsi", "901700000012345", "ambr-up", "1G", "ambr-down", "50M", "sqn", "3b9aca00")}},
		"vendor-spaces":      {Subscribers: []Subscriber{sample(1, "imsi", "901700000012345")}, Ignored: []string{"ICCID", "PIN1", "PUK1"}},
		"open5gs-export":     {Subscribers: []Subscriber{sample(1, "imsi", "999700000000001", "opc", "e8ed289deba952e4283b54e88e6183ca", "sqn", "4a1")}},
		"open5gs-container":  {Subscribers: []Subscriber{sample(1, "ip", "10.45.1.2")}, Ignored: []string{"Name"}, Commented: []int{3}},
	} {
		got, err := read(string(must.Get(os.ReadFile("testdata/" + name + ".csv"))))
		if err != nil || !slices.Equal(got.Subscribers, want.Subscribers) || !slices.Equal(got.Ignored, want.Ignored) || !slices.Equal(got.Commented, want.Commented) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestRowsThatStartLikeComments(t *testing.T) {
	for text, commented := range map[string][]int{ // without a comment, both subscribers are read
		"card,imsi,k,opc\n# 1,$I,$K,$C\n\"#2 (spare)\",$J,$K,$C\n# 2 of 10 are \"left\n": nil,
		"card,imsi,k,opc\n#1,$I,$K,$C\n2nd spare,$J,$K,$C":                               nil,
		"name;imsi;k;opc\n#DIV/0!;$I;$K;$C\n#¡VALOR!;$J;$K;$C\n########\n":               nil,
		"name\timsi\tk\topc\n#NAME?\t$I\t$K\t$C\n########\t$J\t$K\t$C":                   nil,
		"#N/A,mil,$I,$K,opc,$C,8000,0,9,dynamic\nue,mil,$J,$K,opc,$C,8000,0,9,dynamic":   nil,
		"no,imsi,k,opc\n1,$I,$K,$C\n#2,$J,$K,$C":                                         {3},
		"name,imsi,k,opc\nue1,$I,$K,$C\n#ue2,$J,$K,$C\n// ue2,$J,$K,$C":                  {3, 4},
		"imsi k opc\n# $J $K $C\n$I $K $C":                                               {2},
		"#2,mil,$J,$K,opc,$C,8000,0,9,dynamic\nue,mil,$I,$K,opc,$C,8000,0,9,dynamic":     {1},
	} {
		want := []Subscriber{sample(1), sample(2)}
		if commented != nil {
			want = want[:1]
		}
		if got, err := read(text); err != nil || !slices.Equal(got.Subscribers, want) || !slices.Equal(got.Commented, commented) {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
}

func TestUnitsAreObeyed(t *testing.T) {
	want := []Subscriber{sample(1, "ambr-up", "1.5M", "sqn", "400", "amf", "9001")}
	for titles, cells := range map[string]string{
		"ambr-up [Mbit/s],SQN (decimal),AMF (dec)":                          "1.5,1024,36865",
		"AMBR_UP_KBPS,sqn_dec,amf_hex":                                      "1500,1024.0,9001",
		"ambr up in bit/s,sqn (48-bit hex),amf":                             "1500000,400,9001",
		"ambr-up (Gbps),sqn,amf":                                            "1500k,400,9001",
		"ambr-up,ambr unit,sqn,amf":                                         "1500,kbit/s,400,9001",
		"ambr.uplink.value,ambr.uplink.unit,security.sqn,security.amf":      "1500,1,1024,9001",
		"ambr-up,sqn,amf,eKi,OPc (encrypted),transport key,key index,k4 id": "1.5M,400,9001,$P,$P,0,7,",
	} {
		if got, err := read("imsi,k,opc," + titles + "\n$I,$K,$C," + cells); err != nil || !slices.Equal(got.Subscribers, want) {
			t.Errorf("%s: got %+v, %v", titles, got, err)
		}
	}
}

func TestWhatWouldBeMisreadIsRefused(t *testing.T) {
	const row = "\n$I,$K,$C"
	for text, want := range map[string]string{
		string(must.Get(os.ReadFile("testdata/encrypted-keys.csv"))): `line 1, column 2: "Ki (encrypted)": the key is encrypted`,

		"imsi,eKi,opc" + row:                           `"eKi": the key is encrypted`,
		"imsi,Encrypted Ki,opc" + row:                  "the key is encrypted",
		"imsi,Ki [AES-128],opc" + row:                  "the key is encrypted",
		"imsi,ki,op,opc_enc" + row:                     `"opc_enc": the key is encrypted`,
		"IMSI KI (transport key 3) OPC\n$I $K $C":      "the key is encrypted",
		"imsi,ki,opc,K4SNO" + row + ",3":               "line 2, column 4 (encryption): the key is encrypted",
		"imsi,Ki (verschlüsselt),opc" + row:            `"verschlüsselt" may change what the column means`,
		"imsi,ki,OP (OPc)" + row:                       `"OPc" may change`,
		"imsi,k,opc,sqn (base 10)" + row:               `"base" may change`,
		"imsi,k,opc,sqn (dec)" + row + ",1f":           "column 4 (sqn): expected a number in decimal",
		"imsi,k,opc,ambr-up (MB/s)" + row:              `"ambr-up (MB/s)": a bit rate's unit must be`,
		"imsi,k,opc,ambr-up (x 1000)" + row:            "a bit rate's unit must be",
		"imsi,k,opc,ambr-up" + row + ",5 MB/s":         "a capital B means bytes",
		"imsi,k,opc,ambr.uplink.value" + row:           "needs the column with its unit",
		"imsi,k,opc,ambr-up,ambr-unit" + row + ",2000": "its unit, in column 5",
		"imsi;k;opc;ambr-up (kbps)\n$I;$K;$C;50.000":   "the point may part thousands",

		"imsi,k,opc" + row + "\n#REF!,$K,$C":                       "line 3, column 1 (imsi): a spreadsheet has put an error",
		"imsi,k,opc" + row + "\n########,$K,$C":                    "line 3, column 1 (imsi): a spreadsheet has put an error",
		"imsi,k,opc" + row + "\n#N/A,$K,$C":                        "line 3, column 1 (imsi): it is missing",
		"card,imsi,k,opc\n#1,$I,$K,$C\n#2,$J,#N/A,#N/A":            "line 3, column 3 (k): it is missing",
		"card,imsi,k,opc\n#A,$I,$K,$C\n#B,$J,$K,$C":                "line 2: every subscriber's row starts as a comment does",
		"imsi,k,opc\n$I,12345678901234500000000000000000,$C":       "column 2 (k): a spreadsheet seems to have kept 15 digits",
		"#imsi,k,opc" + row + "\n#imsi,opc,k\n$J,$C,$K":            "line 3 is a header with other columns",
		"imsi secret ki opc\n$I $K $C":                             "line 2 does not have the 4 columns of line 1",
		"imsi k opc pin sqn\n$I $K $C 1234 20\n$J $K $C 20":        "line 3 has 4 of the header's 5 columns",
		"$J,465B5CE8 B199B49F AA5F0A2E E238A6BC\nimsi,k,opc" + row: "line 1: no header",
	} {
		if _, err := read(text); err == nil || !strings.Contains(err.Error(), want) || keyLike.MatchString(err.Error()) {
			t.Errorf("%.80q: got %v; want %q, and no key", text, err, want)
		}
	}
}

func TestSRSEPC(t *testing.T) {
	want := []Subscriber{
		sample(1, "sqn", "1234", "qci", "7"),
		sample(2, "amf", "9001", "ip", "10.45.0.9"),
		sample(3, "algorithm", "xor", "k", "000102030405060708090a0b0c0d0e0f", "amf", "9001"),
	}
	if got := must.Get(provision.ReadCSV(bytes.NewReader(must.Get(os.ReadFile("testdata/user_db.csv"))))); !slices.Equal(got.Subscribers, want) {
		t.Errorf("got %+v", got.Subscribers)
	}
}

// With a RAND of zeros, XDOUT is K, from which TS 34.108 8.1.2 cuts everything.
func TestXOR(t *testing.T) {
	f := must.Get(sample(1, "algorithm", "xor", "k", "000102030405060708090a0b0c0d0e0f").Functions())
	res, ck, ik, ak := f.F2345(aka.RAND{})
	if !res.Matches([]byte{0, 1, 2, 3, 4, 5, 6, 7}) || ck.Hex() != "0102030405060708090a0b0c0d0e0f00" || ik.Hex() != "02030405060708090a0b0c0d0e0f0001" ||
		ak != (aka.AK{3, 4, 5, 6, 7, 8}) || f.F1(aka.RAND{0xf0}, 0x20, 0x8000) != (aka.MAC{0xf0, 1, 2, 3, 4, 0x25, 0x86, 7}) {
		t.Errorf("RES %x, CK %s, IK %s, AK %x", res.Bytes(), ck.Hex(), ik.Hex(), ak)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	const header = "title\nimsi,k,opc,sqn,apn\n"
	for text, want := range map[string]string{
		header + "1.01E+12,$K,$C":                     "line 3, column 1 (imsi): a spreadsheet has turned",
		header + "\"1,01E+12\",$K,$C":                 "line 3, column 1 (imsi): a spreadsheet has turned",
		header + "\n1010000000001,$K,$C":              "line 4, column 1 (imsi): IMSI 1010000000001 has only 13 digits: a spreadsheet seems to have stripped the leading zeros of 001010000000001",
		header + "$I,1.11111E+31,$C":                  "line 3, column 2 (k): a spreadsheet",
		header + "$I,$Kff,$C":                         "line 3, column 2 (k): key must have 32",
		header + "$I,$K$K,$C":                         "line 3, column 2 (k): ",
		header + "$I,$K":                              "line 3, column 3 (opc): it is missing",
		header + "$K,$I,$C":                           "line 3, column 1 (imsi): an IMSI must",
		header + "$I,$K,$C,$K":                        "line 3, column 4 (sqn)",
		header + "$I,$K,$C,,$K":                       "line 3, column 5 (apn): this looks like a key",
		header + "$I,$K,$C,,=1+1":                     "line 3, column 5 (apn)",
		header + "$I,$K,$C,,a,b":                      "line 3, column 6: the row has more",
		header + "$I,$K,$C\n$I,$K,$P":                 "line 4, column 1 (imsi): IMSI 001010000000001 is on line 3 too",
		header + strings.Repeat("x\n", 50):            "line 12, column 1 (imsi): an IMSI must have 6 to 15 digits and nothing else\nthere may be more",
		"imsi,k,opc,note\n$I,$K,$C,\"open\n$J,$K,$C,": "line 2, column 4: a quote is not closed",
		"imsi,k,op,opc\n$I,$K,$C,$C":                  "line 2, column 4 (opc): it does not follow",
		"imsi,k,ki,opc":                               "line 1, column 3: column 2 is k already",
		"imsi,k,op/opc\n$I,$K,$C":                     "line 1, column 3: OP and OPc differ",
		"imsi,kk,opc\n$I,$K,$C":                       "line 1: the header has no column k",
		"$I,$K,$C\nimsi,k,opc\n$J,$K,$C":              "line 1: no header",
		"ue,aes,$I,$K,opc,$C,8000,0,9,dynamic":        "line 1, column 2 (algorithm)",
		"ue,mil,$I,$K,,$C,8000,0,9,dynamic":           "line 1, column 5 (op_type)",
		"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\x00":        "save it as CSV",
		"i\x00m\x00s\x00i\x00":                        "line 1 is not UTF-8 text: save the file as UTF-8",
		"imsi,k,opc,note\n$I,$K,$C,caf\xe9":           "line 2 is not UTF-8 text",
		"PK\x03\x04":                                  "save it as CSV",
		strings.Repeat("a", 1<<20):                    "line 1 is longer",
	} {
		if _, err := read(text); err == nil || !strings.Contains(err.Error(), want) || keyLike.MatchString(err.Error()) {
			t.Errorf("%.80q: got %v; want %q, and no key", text, err, want)
		}
	}
	_, err := InMemory().Import(must.Get(read("imsi,k,opc,ip\n$I,$K,$C,10.45.0.9\n\n$J,$K,$C,10.45.0.9")))
	if want := "line 4, column 4 (ip): 10.45.0.9 belongs to IMSI 001010000000001"; err == nil || err.Error() != want {
		t.Errorf("got %v, want %q", err, want)
	}
}

func exportsAndReadsBack(t *testing.T, store *Store) {
	var file bytes.Buffer
	must.Get(WriteCSV(&file, store))
	for _, start := range "=+-@" {
		if strings.Contains(file.String(), ","+string(start)) {
			t.Errorf("a cell is a formula:\n%s", &file)
		}
	}
	if got, err := provision.ReadCSV(bytes.NewReader(file.Bytes())); err != nil || !slices.Equal(got.Subscribers, all(store)) {
		t.Errorf("%s\ncame back as %+v, %v", &file, got, err)
	}
}

func TestExport(t *testing.T) {
	store := InMemory()
	exportsAndReadsBack(t, store)
	must.Get(store.Put(Refuse, append(variety(), sample(6, "k", "12345678901234500000000000000000"))...))
	exportsAndReadsBack(t, store)
}

func FuzzReadCSV(f *testing.F) {
	f.Add(must.Get(os.ReadFile("testdata/subscribers.csv")))
	f.Add(must.Get(os.ReadFile("testdata/user_db.csv")))
	f.Fuzz(func(t *testing.T, file []byte) {
		if table, err := provision.ReadCSV(bytes.NewReader(file)); err == nil {
			store := InMemory()
			_, _ = store.Import(table)
			exportsAndReadsBack(t, store)
		}
	})
}
