package cli

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
)

func subListCommand(db *storePath) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List subscribers, without their keys",
		Args:    cobra.NoArgs,
	}
	asJSON := cmd.Flags().Bool("json", false, "print a JSON array")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		list := listSubscribers
		if *asJSON {
			list = listSubscribersAsJSON
		}
		return db.with(subscriber.OpenToRead, func(store *subscriber.Store) error {
			out := bufio.NewWriter(cmd.OutOrStdout())
			if err := list(out, store); err != nil {
				return err
			}
			return out.Flush()
		})
	}
	return cmd
}

func listSubscribers(w io.Writer, store *subscriber.Store) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "IMSI\tALGORITHM\tAMF\tSQN\tAPN\tPDN-TYPE\tQCI\tIP\tMSISDN\tBARRING")
	err := store.Each(func(s subscriber.Subscriber) error {
		_, err := fmt.Fprintf(table, "%s\t%s\t%v\t%v\t%s\t%s\t%d\t%s\t%s\t%v\n",
			s.IMSI, s.Algorithm, s.AMF, s.SQN, cmp.Or(s.APNs, "*"), s.PDNType, s.QCI, cmp.Or(provision.Addresses(s.Static).String(), "dynamic"),
			cmp.Or(s.MSISDN, "none"), s.Barring)
		return err
	})
	return cmp.Or(err, table.Flush())
}

func listSubscribersAsJSON(w io.Writer, store *subscriber.Store) error {
	fmt.Fprint(w, "[")
	before := "\n"
	err := store.Each(func(s subscriber.Subscriber) error {
		object, err := json.Marshal(s)
		if err == nil {
			_, err = fmt.Fprintf(w, "%s%s", before, object)
		}
		before = ",\n"
		return err
	})
	fmt.Fprintln(w, "\n]")
	return err
}
