package main

import (
	"encoding/json"
	"fmt"
	"runtime"

	"github.com/spf13/cobra"
)

// version is set by the Makefile.
var version = "dev"

func versionCommand() *cobra.Command {
	command := &cobra.Command{Use: "version", Short: "Print the release and the platform", Args: arguments()}
	asJSON := jsonFlag(command)
	command.RunE = action(func(command *cobra.Command, _ []string) error {
		build := struct {
			Version  string `json:"version"`
			Platform string `json:"platform"`
			Go       string `json:"go"`
		}{version, runtime.GOOS + "/" + runtime.GOARCH, runtime.Version()}
		if *asJSON {
			return json.NewEncoder(command.OutOrStdout()).Encode(build)
		}
		_, err := fmt.Fprintln(command.OutOrStdout(), "wearline", build.Version, build.Platform, build.Go)
		return err
	})
	return command
}
