package cli

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ontogate/ontogate/client"
)

func (c *invocation) productListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the products", Example: "ontogate product list --as ben"}
	takes(cmd)
	return c.reading(cmd, func(ctx context.Context, _ []string) error {
		products, stamp, err := c.gate.Products(ctx)
		if err != nil {
			return err
		}
		return c.answer(struct {
			Products []client.Product `json:"products"`
			client.Stamp
		}{orEmpty(products), stamp}, func() {
			var rows [][]string
			for _, product := range products {
				rows = append(rows, []string{product.ID, product.Store, versionText(len(product.Versions))})
			}
			c.printTable("products", []string{"PRODUCT", "STORE", "VERSION"}, rows)
		})
	})
}

func (c *invocation) versionsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "versions", Short: "List a product's versions, and what each holds", Example: "ontogate product versions maintenance"}
	takes(cmd, anID)
	return c.reading(cmd, func(ctx context.Context, args []string) error {
		product, stamp, err := c.gate.Product(ctx, args[0])
		if err != nil {
			return err
		}
		return c.answer(struct {
			client.Product
			client.Stamp
		}{product, stamp}, func() {
			var rows [][]string
			for _, version := range product.Versions {
				for _, resource := range version.Resources {
					rows = append(rows, []string{versionText(version.Number), string(resource.Ref), resource.Model})
				}
				for _, input := range version.Inputs {
					rows = append(rows, []string{versionText(version.Number), string(client.KindDatasource.Ref(input)), "(an input)"})
				}
			}
			c.printTable("versions", []string{"VERSION", "HOLDS", "MODEL"}, rows)
		})
	})
}

func (c *invocation) installationsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "installations", Short: "List the installations", Example: "ontogate product installations"}
	takes(cmd)
	return c.reading(cmd, func(ctx context.Context, _ []string) error {
		installations, stamp, err := c.gate.Installations(ctx)
		if err != nil {
			return err
		}
		return c.answer(struct {
			Installations []client.Installation `json:"installations"`
			client.Stamp
		}{orEmpty(installations), stamp}, func() {
			var rows [][]string
			for _, i := range installations {
				var inputs []string
				for _, source := range slices.Sorted(maps.Keys(i.Inputs)) {
					inputs = append(inputs, source+"="+i.Inputs[source])
				}
				rows = append(rows, []string{i.Name, i.Product, versionText(i.Version), string(i.Into), i.Ontology, strings.Join(inputs, ", ")})
			}
			c.printTable("installations", []string{"NAME", "PRODUCT", "VERSION", "INTO", "ONTOLOGY", "INPUTS"}, rows)
		})
	})
}

// versionText is empty for a version that is hidden from the reader.
func versionText(version int) string {
	if version == 0 {
		return ""
	}
	return strconv.Itoa(version)
}
