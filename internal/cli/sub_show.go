package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node"
)

func subShowCommand(db *storePath) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show IMSI | --msisdn NUMBER",
		Short: "Show one subscriber, without its keys",
		Args:  cobra.MaximumNArgs(1),
	}
	flagged := cmd.Flags().StringSlice("imsi", nil, "the IMSI, as with add")
	typed := cmd.Flags().String("msisdn", "", "find the subscriber by its phone `number`")
	asJSON := cmd.Flags().Bool("json", false, "print a JSON object")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var number ident.MSISDN
		imsis, err := distinctIMSIs(append(args, *flagged...))
		switch {
		case err != nil:
		case len(imsis) == 0 && *typed != "":
			number, err = ident.ParseMSISDN(*typed)
		case len(imsis) != 1 || *typed != "":
			err = errors.New("name one subscriber, by its IMSI or with --msisdn")
		}
		if err != nil {
			return node.Usage(err)
		}
		return db.with(subscriber.OpenToRead, func(store *subscriber.Store) (err error) {
			var found []subscriber.Result
			if number != "" {
				found, err = store.GetByMSISDN(number)
			} else {
				found, err = store.Get(imsis...)
			}
			if err = cmp.Or(err, found[0].Err); err != nil {
				return err
			}
			if *asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(found[0].Subscriber)
			}
			return showSubscriber(cmd.OutOrStdout(), found[0].Subscriber)
		})
	}
	return cmd
}

// showSubscriber names each field as set does.
func showSubscriber(w io.Writer, s subscriber.Subscriber) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "imsi\t%s\nmsisdn\t%s\n", s.IMSI, cmp.Or(s.MSISDN, "none"))
	fmt.Fprintf(table, "algorithm\t%s\namf\t%v\nsqn\t%v\n", s.Algorithm, s.AMF, s.SQN)
	fmt.Fprintf(table, "apn\t%s\nip\t%s\npdn-type\t%s\n", cmp.Or(s.APNs, "*"), cmp.Or(provision.Addresses(s.Static).String(), "dynamic"), s.PDNType)
	fmt.Fprintf(table, "qci\t%d\nambr-up\t%v\nambr-down\t%v\n", s.QCI, provision.BitRate(s.AMBR.Uplink), provision.BitRate(s.AMBR.Downlink))
	fmt.Fprintf(table, "barring\t%v\n", s.Barring)
	return table.Flush()
}
