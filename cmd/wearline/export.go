package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"wearline/cmd/wearline/internal/report"
	"wearline/sync/message"
)

func exportCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "export",
		Short: "Print the stored history, as CSV or as the published records",
		Args:  arguments(),
	}
	connect, asJSON := clientFlag(command), jsonFlag(command)
	asset := command.Flags().String("asset", "", "print only this `asset`'s records")
	command.RunE = action(func(command *cobra.Command, _ []string) error {
		client, err := connect()
		if err != nil {
			return err
		}
		out := bufio.NewWriter(command.OutOrStdout())
		if *asJSON {
			err = client.Records(command.Context(), *asset, func(record json.RawMessage) error {
				_, err := fmt.Fprintf(out, "%s\n", record)
				return err
			})
		} else {
			err = report.History(out, func(visit func(message.Record) error) error {
				return client.Records(command.Context(), *asset, func(encoded json.RawMessage) error {
					var record message.Record
					if err := json.Unmarshal(encoded, &record); err != nil {
						return err
					}
					return visit(record)
				})
			})
		}
		return errors.Join(err, out.Flush())
	})
	return command
}
