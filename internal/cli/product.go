package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/ontogate/ontogate/client"
)

const inputUsage = "map an input, as `SOURCE=DATASOURCE`; repeat for each"

func (c *invocation) productCommand() *cobra.Command {
	return parent(&cobra.Command{
		Use:   "product",
		Short: "Publish, install and upgrade products",
		Long: `A product is a set of ontology resources, published to a store in numbered
versions. To uninstall one, delete installation:NAME.`,
		Example: `ontogate product publish maintenance object_type:WorkOrder --store catalogue
ontogate product install maintenance --name north --into project:estate --ontology larkspur --import`,
	}, c.publishCommand(), c.installCommand(), c.upgradeCommand(), c.productExportCommand(), c.productImportCommand(),
		c.productListCommand(), c.versionsCommand(), c.installationsCommand())
}

func (c *invocation) publishCommand() *cobra.Command {
	var store textFlag
	cmd := &cobra.Command{
		Use:   "publish",
		Short: "Publish the next version of a product",
		Long: `A version holds the resources' definitions, policies and submitters, and no grants,
markings or classifications. It must include the ends of its links and what its
actions edit. Its datasources become inputs.`,
		Example: "ontogate product publish maintenance object_type:WorkOrder --store catalogue",
	}
	takes(cmd, anID, aRef.repeated())
	cmd.Flags().Var(&store, "store", "the `ID` of the product's store")
	requires(cmd, "store")
	return c.changing(cmd, func(ctx context.Context, args []string) error {
		return c.commit(func(options ...client.ChangeOption) (client.Result, error) {
			return c.gate.Publish(ctx, args[0], string(store), words[client.Ref](args[1:]), options...)
		})
	})
}

func (c *invocation) installCommand() *cobra.Command {
	var name, into, ontology textFlag
	inputs := pairsFlag{}
	cmd := &cobra.Command{
		Use:   "install",
		Short: "Install the newest version of a product",
		Long: `Makes installation:NAME, and gives each resource the ID NAME/SOURCE. An input that
isn't mapped keeps its ID.`,
		Example: "ontogate product install maintenance --name north --into project:estate --ontology larkspur --input tickets=telematics --import",
	}
	takes(cmd, anID)
	cmd.Flags().Var(&name, "name", "the installation's `NAME`")
	cmd.Flags().Var(&into, "into", "the `PARENT` to install into: project:ID or folder:ID")
	cmd.Flags().Var(&ontology, "ontology", "the `ID` of the ontology that the resources join")
	cmd.Flags().Var(inputs, "input", inputUsage)
	requires(cmd, "name", "into", "ontology")
	return c.importing(cmd, func(ctx context.Context, args []string) error {
		installation := client.Installation{
			Product: args[0], Name: string(name), Into: client.Ref(into), Ontology: string(ontology), Inputs: inputs,
		}
		return c.commit(func(options ...client.ChangeOption) (client.Result, error) {
			return c.gate.Install(ctx, installation, options...)
		})
	})
}

func (c *invocation) upgradeCommand() *cobra.Command {
	inputs := pairsFlag{}
	cmd := &cobra.Command{
		Use:   "upgrade",
		Short: "Move an installation to the newest version",
		Long: `Replaces definitions, installs what is new and deletes what is gone. Classifications,
markings, grants and places stay as they are.`,
		Example: "ontogate product upgrade north --dry-run",
	}
	takes(cmd, aName)
	cmd.Flags().Var(inputs, "input", inputUsage)
	return c.importing(cmd, func(ctx context.Context, args []string) error {
		return c.commit(func(options ...client.ChangeOption) (client.Result, error) {
			return c.gate.Upgrade(ctx, args[0], inputs, options...)
		})
	})
}

func (c *invocation) productExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "export",
		Short:   "Print a product as a file for another server",
		Long:    "Prints every version, as JSON with a checksum. Only the operator may.",
		Example: "ontogate product export maintenance > maintenance.json",
	}
	takes(cmd, anID)
	return c.reading(cmd, func(ctx context.Context, args []string) error {
		file, _, err := c.gate.ExportProduct(ctx, args[0])
		if err != nil {
			return err
		}
		return c.printDocument(string(file))
	})
}

func (c *invocation) productImportCommand() *cobra.Command {
	var store textFlag
	cmd := &cobra.Command{
		Use:     "import",
		Short:   "Add a product from another server to a store",
		Long:    "Adds the versions that the store lacks. - is standard input. Only the operator may.",
		Example: "ontogate product import maintenance.json --store catalogue",
	}
	takes(cmd, aFile)
	cmd.Flags().Var(&store, "store", "the `ID` of the store")
	requires(cmd, "store")
	return c.changing(cmd, func(ctx context.Context, args []string) error {
		files, err := c.readFiles(args[0])
		if err != nil {
			return err
		}
		return c.commit(func(options ...client.ChangeOption) (client.Result, error) {
			return c.gate.ImportProduct(ctx, files[0], string(store), options...)
		})
	})
}
