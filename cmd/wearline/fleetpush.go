package main

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"wearline/agent"
	"wearline/cmd/wearline/internal/report"
	"wearline/models/modelfile"
	"wearline/sync/fleet"
	"wearline/sync/message"
	"wearline/sync/signed"
)

// pushFlags are those of every command that signs.
type pushFlags struct {
	command             *cobra.Command
	broker              *brokerFlags
	key, gateway, group string
	wait                time.Duration
	canaries            []string
	asJSON              *bool
}

func addPushFlags(command *cobra.Command) *pushFlags {
	f, flags := &pushFlags{command: command, broker: addBrokerFlags(command), asJSON: jsonFlag(command)}, command.Flags()
	flags.StringVar(&f.key, "key", "", "the .key `file` to sign with")
	flags.StringVar(&f.gateway, "gateway", "", "the `name` of the one gateway that it is for")
	flags.StringVar(&f.group, "group", "", "or the `name` of the group")
	flags.DurationVar(&f.wait, "wait", 0, "wait this long for the gateways' verdicts, and fail unless all have applied it")
	return f
}

func (f *pushFlags) addCanary() *pushFlags {
	f.command.Flags().StringSliceVar(&f.canaries, "canary", nil, "send it first to these `gateways` of the group, or to this many, and stop unless all apply it")
	return f
}

func (f *pushFlags) address(kind signed.Kind, name string) (signed.Address, error) {
	address := signed.Address{Target: signed.Target{Group: f.group != "", Name: f.gateway + f.group}, Kind: kind, Name: name}
	switch err := address.Check(); {
	case (f.gateway == "") == (f.group == ""):
		return address, usagef("give either --gateway or --group")
	case kind == signed.Model && name == "":
		return address, usagef("--name is needed: what assets call the model")
	case f.canaries != nil && f.group == "":
		return address, usagef("--canary needs --group")
	case err != nil:
		return address, usageError{err}
	}
	return address, nil
}

func (f *pushFlags) signer(kind signed.Kind, name string) (signed.Address, ed25519.PrivateKey, error) {
	address, err := f.address(kind, name)
	if err == nil && f.key == "" {
		err = usagef("--key is needed: the .key file from 'wearline fleet keygen'")
	}
	if err != nil {
		return address, nil, err
	}
	key, err := signed.LoadPrivateKey(f.key)
	return address, key, err
}

// push has send publish something, and then gives the verdicts if they are waited for.
func (f *pushFlags) push(kind signed.Kind, name string, send func(context.Context, *fleet.Push) error) error {
	address, key, err := f.signer(kind, name)
	if err != nil {
		return err
	}
	return f.broker.manage(func(ctx context.Context, manager *fleet.Manager) error {
		push, err := manager.Prepare(ctx, key, address)
		if err == nil {
			err = send(ctx, push)
		}
		if err != nil {
			return err
		}
		f.command.PrintErrf("Version %d is on %s.\n", push.Version, address.Topic())
		return f.conclude(ctx, push, address)
	})
}

func (f *pushFlags) conclude(ctx context.Context, push *fleet.Push, address signed.Address) error {
	answers, err := push.Await(ctx, f.wait)
	if f.wait == 0 {
		if !slices.ContainsFunc(push.Gateways(), func(g fleet.Gateway) bool { return g.Status.Epoch != "" }) {
			f.command.PrintErrf("warning: this broker has heard of no gateway that is part of %s\n", address.Target)
		}
		return report.Pushed(f.command.OutOrStdout(), address.Topic(), push.Version, *f.asJSON)
	}
	err = errors.Join(err, report.Answers(f.command.OutOrStdout(), answers, *f.asJSON))
	switch failed := len(slices.DeleteFunc(slices.Clone(answers), func(a fleet.Answer) bool { return !a.Failed() })); {
	case err == nil && len(answers) == 0:
		return fmt.Errorf("no gateway is in %s", address.Target)
	case err == nil && failed > 0:
		return fmt.Errorf("%d of %d gateways have not applied it; it stays on the broker for any that has yet to see it", failed, len(answers))
	}
	return err
}

// send returns what sends a payload, by way of the canaries if there are any.
func (f *pushFlags) send(payload []byte) func(context.Context, *fleet.Push) error {
	return func(ctx context.Context, push *fleet.Push) error {
		if len(f.canaries) == 0 {
			return push.Send(ctx, payload)
		}
		canaries, err := f.pickCanaries(push.Gateways())
		if err != nil {
			return err
		}
		f.command.PrintErrf("Trying it on %v.\n", canaries)
		answers, err := push.SendAfter(ctx, payload, canaries, cmp.Or(f.wait, 2*time.Minute))
		if err != nil {
			err = errors.Join(err, report.Answers(f.command.OutOrStdout(), answers, *f.asJSON))
		}
		return err
	}
}

func (f *pushFlags) pickCanaries(gateways []fleet.Gateway) ([]string, error) {
	var online []string
	for _, g := range gateways {
		if g.Status.Online {
			online = append(online, g.Name)
		}
	}
	if count, err := strconv.Atoi(f.canaries[0]); err == nil && len(f.canaries) == 1 && !slices.Contains(online, f.canaries[0]) {
		if count < 1 || len(online) == 0 {
			return nil, errors.New("--canary needs at least one gateway of the group that is online")
		}
		return online[:min(count, len(online))], nil
	}
	for _, name := range f.canaries {
		if !slices.Contains(online, name) {
			return nil, fmt.Errorf("%q cannot go first: it is not in the group, or not online", name)
		}
	}
	return f.canaries, nil
}

func pushConfigCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "push-config FILE",
		Short: "Sign a configuration and send it to a gateway or a group",
		Long: "The file replaces whichever of sources, assets and mqtt.broker it has. Each gateway validates it, tries it,\n" +
			"and keeps it or rolls it back. One that is offline gets it when it returns.",
		Example: "  wearline fleet push-config pumps.yaml --broker tls://broker.example --key fleet.key --group pumps --canary 3 --wait 2m",
		Args:    cobra.MaximumNArgs(1),
	}
	flags := addPushFlags(command).addCanary()
	withdraw := command.Flags().Bool("withdraw", false, "take back what was pushed to this gateway or group, in place of sending a file")
	unchecked := command.Flags().Bool("no-check", false, "leave all checking to the gateways, as for keys that only a later release knows")
	command.RunE = action(func(_ *cobra.Command, args []string) error {
		if *withdraw == (len(args) == 1) {
			return usagef("give either a file or --withdraw")
		}
		var text []byte
		if !*withdraw {
			var err error
			if text, err = os.ReadFile(args[0]); err == nil && (!*unchecked || len(text) == 0) {
				err = agent.CheckPush(text, args[0])
			}
			if err != nil {
				return err
			}
		}
		return flags.push(signed.Config, "", flags.send(text))
	})
	return command
}

func pushModelCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "push-model MODEL --name NAME",
		Short: "Sign a model and send it to a gateway or a group",
		Long:  "Send a file from train, fleet learn or study batches. Every asset whose model is NAME runs it,\non the stored history of its present life.",
		Args:  cobra.MaximumNArgs(1),
	}
	flags := addPushFlags(command).addCanary()
	name := command.Flags().String("name", "", "what assets call the model")
	withdraw := command.Flags().Bool("withdraw", false, "take back the model of this name, in place of sending a file")
	command.RunE = action(func(_ *cobra.Command, args []string) (err error) {
		if *withdraw == (len(args) == 1) {
			return usagef("give either a model or --withdraw")
		}
		var packed []byte
		if !*withdraw {
			file, err := modelfile.Load(args[0])
			if err == nil {
				packed, err = file.Packed()
			}
			if err != nil {
				return err
			}
		}
		return flags.push(signed.Model, *name, flags.send(packed))
	})
	return command
}

func rollbackCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "rollback [--name MODEL]",
		Short: "Go back to the configuration, or the model, that was pushed before the last",
		Long:  "Sign the one before again, as a new version. Each rollback goes one further back, for up to five.\nBefore the first push there was none, so rolling that back withdraws it.",
		Args:  arguments(),
	}
	flags := addPushFlags(command)
	name := command.Flags().String("name", "", "the model to roll back (default: the configuration)")
	command.RunE = action(func(command *cobra.Command, _ []string) error {
		kind := signed.Config
		if *name != "" {
			kind = signed.Model
		}
		return flags.push(kind, *name, func(ctx context.Context, push *fleet.Push) error {
			version, err := push.RollBack(ctx)
			if err == nil && version == 0 {
				command.PrintErrln("Going back to nothing pushed.")
			} else if err == nil {
				command.PrintErrf("Going back to the content of version %d.\n", version)
			}
			return err
		})
	})
	return command
}

func rotateKeyCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "rotate-key NEW.key",
		Short: "Have gateways trust a new key in place of --key",
		Long: "It takes the new private key, so that no gateway is handed to a key that nobody has. Whatever the old key has\n" +
			"signed on the broker is signed with the new one too. A gateway that is offline catches up with every rotation.",
		Args: arguments("the new .key file"),
	}
	flags := addPushFlags(command)
	command.RunE = action(func(command *cobra.Command, args []string) error {
		next, err := signed.LoadPrivateKey(args[0])
		if err != nil {
			return err
		}
		return flags.push(signed.Keys, "", func(ctx context.Context, push *fleet.Push) error {
			topics, err := push.Rotate(ctx, next)
			for _, topic := range topics {
				command.PrintErrf("Signed %q with the new key too.\n", topic)
			}
			return err
		})
	})
	return command
}

func fleetEventCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "event ASSET replaced|serviced|failed --gateway G",
		Short: "Record what happened to an asset, through the broker",
		Long:  "As wearline event, but signed and sent. It takes effect when the gateway gets it, at the age that the asset has then.",
		Args:  arguments("the asset", "the event (replaced, serviced or failed)"),
	}
	flags := addPushFlags(command)
	note := command.Flags().String("note", "", "`text` to keep with the event")
	command.RunE = action(func(_ *cobra.Command, args []string) error {
		kind := message.EventKind(args[1])
		if _, known := eventEffects[kind]; !known {
			return usagef("unknown event %q: write replaced, serviced or failed", kind)
		}
		if flags.gateway == "" {
			return usagef("--gateway is needed: an event befalls one asset")
		}
		return flags.push(signed.Events, "", func(ctx context.Context, push *fleet.Push) error { return push.SendEvent(ctx, args[0], kind, *note) })
	})
	return command
}
