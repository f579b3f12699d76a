package client

import (
	"context"

	pb "github.com/ontogate/ontogate/api/ontogate/v1"
)

// Product is a series of versions in one store. What is hidden from the acting user is left out.
type Product struct {
	ID    string `json:"id"`
	Store string `json:"store,omitempty"`
	// Versions are oldest first.
	Versions []ProductVersion `json:"versions,omitempty"`
}

// ProductVersion is one numbered version of a product. It never changes.
type ProductVersion struct {
	Number    int                `json:"number"`
	Resources []PackagedResource `json:"resources,omitempty"`
	// Inputs are the IDs of the datasources that are mapped when it is installed.
	Inputs []string `json:"inputs,omitempty"`
}

// PackagedResource is an ontology resource as it was when it was published.
type PackagedResource struct {
	Ref Ref `json:"ref"`
	// Model is its permission model: project, ontology_roles or datasource_derived.
	Model string `json:"model"`
}

// Installation is a product in use, or one to install.
type Installation struct {
	// Name is the installation's ID. Each of its resources has the ID NAME/SOURCE.
	Name    string `json:"name"`
	Product string `json:"product,omitempty"`
	// Version is set by the server.
	Version int `json:"version,omitempty"`
	// Into is a project or a folder.
	Into     Ref    `json:"into,omitempty"`
	Ontology string `json:"ontology,omitempty"`
	// Inputs maps the product's inputs to datasources, by ID. One that is left out keeps its ID.
	Inputs map[string]string `json:"inputs,omitempty"`
}

// Publish adds the next version of a product to a store.
func (c *Client) Publish(ctx context.Context, product, store string, resources []Ref, options ...ChangeOption) (Result, error) {
	return change(ctx, c, c.marketplace.Publish, &pb.PublishRequest{
		Product: product, Store: store, Resources: texts(resources), Options: c.settings(options).wire,
	})
}

// Install installs the newest version of a product. Leave the installation's Version zero.
func (c *Client) Install(ctx context.Context, installation Installation, options ...ChangeOption) (Result, error) {
	if installation.Version != 0 {
		return Result{}, errorf(Invalid, "only the newest version of a product can be installed: leave Version zero")
	}
	return change(ctx, c, c.marketplace.Install, &pb.InstallRequest{
		Product: installation.Product, Name: installation.Name, Into: string(installation.Into),
		Ontology: installation.Ontology, Inputs: installation.Inputs, Options: c.settings(options).wire,
	})
}

// Upgrade moves an installation to the newest version of its product. The inputs add to, or
// replace, its mapping.
func (c *Client) Upgrade(ctx context.Context, name string, inputs map[string]string, options ...ChangeOption) (Result, error) {
	return change(ctx, c, c.marketplace.Upgrade, &pb.UpgradeRequest{Name: name, Inputs: inputs, Options: c.settings(options).wire})
}

// ExportProduct returns a product as a file for [Client.ImportProduct]. Only the operator may call it.
func (c *Client) ExportProduct(ctx context.Context, product string) ([]byte, Stamp, error) {
	response, err := read(ctx, c, c.marketplace.ExportProduct, &pb.ExportProductRequest{Product: product, Options: c.readOptions()})
	return response.GetData(), stampFrom(response.GetStamp()), err
}

// ImportProduct adds the versions in a product file that a store lacks. Only the operator may call it.
func (c *Client) ImportProduct(ctx context.Context, file File, store string, options ...ChangeOption) (Result, error) {
	return change(ctx, c, c.marketplace.ImportProduct, &pb.ImportProductRequest{File: file.wire(), Store: store, Options: c.settings(options).wire})
}

// Product returns one product with its versions.
func (c *Client) Product(ctx context.Context, id string) (Product, Stamp, error) {
	response, err := read(ctx, c, c.marketplace.GetProduct, &pb.GetProductRequest{Product: id, Options: c.readOptions()})
	return productFrom(response.GetProduct()), stampFrom(response.GetStamp()), err
}

// Products returns the products that the acting user can discover, sorted.
func (c *Client) Products(ctx context.Context) ([]Product, Stamp, error) {
	response, err := read(ctx, c, c.marketplace.ListProducts, &pb.ListProductsRequest{Options: c.readOptions()})
	return each(response.GetProducts(), productFrom), stampFrom(response.GetStamp()), err
}

// Installations returns the installations that the acting user can discover, sorted.
func (c *Client) Installations(ctx context.Context) ([]Installation, Stamp, error) {
	response, err := read(ctx, c, c.marketplace.ListInstallations, &pb.ListInstallationsRequest{Options: c.readOptions()})
	return each(response.GetInstallations(), func(i *pb.Installation) Installation {
		return Installation{
			Name: i.GetName(), Product: i.GetProduct(), Version: int(i.GetVersion()),
			Into: Ref(i.GetInto()), Ontology: i.GetOntology(), Inputs: i.GetInputs(),
		}
	}), stampFrom(response.GetStamp()), err
}

func productFrom(product *pb.Product) Product {
	return Product{ID: product.GetId(), Store: product.GetStore(), Versions: each(product.GetVersions(), func(v *pb.ProductVersion) ProductVersion {
		return ProductVersion{
			Number: int(v.GetNumber()),
			Inputs: v.GetInputs(),
			Resources: each(v.GetResources(), func(r *pb.PackagedResource) PackagedResource {
				return PackagedResource{Ref: Ref(r.GetRef()), Model: r.GetModel()}
			}),
		}
	})}
}
