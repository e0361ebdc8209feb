package main

import (
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"github.com/spf13/pflag"

	"github.com/keyhop/keyhop/internal/cli"
	"github.com/keyhop/keyhop/internal/host/command"
)

func (t tree) addManuals() error { return t.addManual(cli.Root()) }

// addManual adds the page of a command, and those of the commands below it.
func (t tree) addManual(cmd *cobra.Command) error {
	cmd.Version, cmd.DisableAutoGenTag = command.Version(), true
	cmd.InitDefaultVersionFlag()
	cmd.Long = markdown(description(cmd))
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) { f.Usage = escape(strings.ReplaceAll(f.Usage, "`", "")) })
	name := strings.ReplaceAll(cmd.CommandPath(), " ", "-")
	page := gzip.NewWriter(t.file("/usr/share/man/man1/" + name + ".1.gz"))
	header := &doc.GenManHeader{Source: "Keyhop " + command.Version(), Manual: "Keyhop Manual"}
	err := errors.Join(doc.GenMan(cmd, header, page), page.Close())
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			err = errors.Join(err, t.addManual(sub))
		}
	}
	return err
}

// description is a command's help, with the commands below it, which cobra would only name.
func description(cmd *cobra.Command) string {
	var text strings.Builder
	text.WriteString(cmp.Or(cmd.Long, cmd.Short+".") + "\n")
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			fmt.Fprintf(&text, "  %s  %s\n", sub.Name(), sub.Short)
		}
	}
	if !cmd.HasParent() {
		text.WriteString("To see it work, run: keyhop run attach\n\n" +
			"The manual starts at README.md in /usr/share/doc/keyhop, or /usr/local/share/doc/keyhop. " +
			"Its page docs/install.md describes the services, whose settings are in /etc/keyhop.\n")
	}
	return text.String()
}

var (
	markup   = regexp.MustCompile("[\\\\*_<>\\[\\]`]")
	tableRow = regexp.MustCompile(`^  (\S.*?)  +(\S.*)$`)
)

func escape(text string) string { return markup.ReplaceAllString(text, `\$0`) }

// markdown keeps a help text's meaning for cobra, which reads it as Markdown and would run its tables together.
func markdown(help string) string {
	var out strings.Builder
	for line := range strings.SplitSeq(escape(help), "\n") {
		switch row := tableRow.FindStringSubmatch(line); {
		case row != nil:
			out.WriteString("\n**" + row[1] + "**\n: " + row[2] + "\n\n")
		case strings.HasPrefix(line, "  "):
			out.WriteString("\n" + strings.TrimSpace(line) + "\n\n")
		default:
			out.WriteString(line + "\n")
		}
	}
	return strings.TrimSpace(out.String())
}

func (t tree) addCompletions() error {
	root := cli.Root()
	return errors.Join(
		root.GenBashCompletionV2(t.file("/usr/share/bash-completion/completions/keyhop"), true),
		root.GenZshCompletion(t.file("/usr/share/zsh/vendor-completions/_keyhop")),
		root.GenFishCompletion(t.file("/usr/share/fish/vendor_completions.d/keyhop.fish"), true),
	)
}
