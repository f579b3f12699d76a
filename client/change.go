package client

import (
	"context"
	"encoding/json"
	"time"

	"google.golang.org/protobuf/types/known/structpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/ontogate/ontogate/api/ontogate/v1"
)

// ChangeOption adjusts one change.
type ChangeOption func(*changeSettings)

type changeSettings struct {
	wire     *pb.ChangeOptions
	progress func(Progress)
}

// DryRun judges a change and reports its impact, and writes nothing.
func DryRun() ChangeOption { return func(s *changeSettings) { s.wire.DryRun = true } }

// ImportDatasources imports, in the same change, the datasources that a type's project lacks.
func ImportDatasources() ChangeOption {
	return func(s *changeSettings) { s.wire.ImportDatasources = true }
}

func (c *Client) settings(options []ChangeOption) changeSettings {
	s := changeSettings{wire: &pb.ChangeOptions{AsUser: c.asUser, Session: c.session}}
	for _, option := range options {
		option(&s)
	}
	return s
}

// changeRequest and changeResponse are the messages of a call that makes a change.
type (
	changeRequest[T any] interface {
		*T
		GetOptions() *pb.ChangeOptions
	}
	changeResponse[T any] interface {
		*T
		GetResult() *pb.ChangeResult
	}
)

// change makes a call that changes something. It is retried only if it can't have been made.
func change[Request, Response any, In changeRequest[Request], Out changeResponse[Response]](
	ctx context.Context, c *Client, method unary[Request, Response], request *Request,
) (Result, error) {
	again := ifNotStarted
	if In(request).GetOptions().GetDryRun() {
		again = harmless
	}
	response, err := call(ctx, c, c.changeTimeout, again, method, request)
	return resultFrom(Out(response).GetResult()), err
}

// Create makes one thing. The entry is anything that json.Marshal turns into its entry in a
// manifest, id included. If the thing is already there as stated nothing happens; if it is there
// and differs, that is [IDTaken].
func (c *Client) Create(ctx context.Context, kind Kind, entry any, options ...ChangeOption) (Result, error) {
	object, err := structOf(entry)
	if err != nil {
		return Result{}, err
	}
	response, err := call(ctx, c, c.changeTimeout, harmless, c.changes.Create,
		&pb.CreateRequest{Kind: string(kind), Entry: object, Options: c.settings(options).wire})
	return resultFrom(response.GetResult()), err
}

// Update changes the fields that the entry states, of a thing that exists. See [Client.Create].
func (c *Client) Update(ctx context.Context, kind Kind, entry any, options ...ChangeOption) (Result, error) {
	object, err := structOf(entry)
	if err != nil {
		return Result{}, err
	}
	return change(ctx, c, c.changes.Update, &pb.UpdateRequest{Kind: string(kind), Entry: object, Options: c.settings(options).wire})
}

// Grant gives a user or a group a role that doesn't expire.
func (c *Client) Grant(ctx context.Context, resource Ref, role Role, principal Ref, options ...ChangeOption) (Result, error) {
	return change(ctx, c, c.changes.Grant, &pb.GrantRequest{
		Resource: string(resource), Role: string(role), Principal: string(principal), Options: c.settings(options).wire,
	})
}

// GrantUntil gives a role that stops counting at an instant. One in the past, the zero time
// included, is the same as no grant.
func (c *Client) GrantUntil(
	ctx context.Context, resource Ref, role Role, principal Ref, expires time.Time, options ...ChangeOption,
) (Result, error) {
	return change(ctx, c, c.changes.Grant, &pb.GrantRequest{
		Resource: string(resource), Role: string(role), Principal: string(principal),
		Expires: timestamppb.New(expires), Options: c.settings(options).wire,
	})
}

// Revoke takes a role away.
func (c *Client) Revoke(ctx context.Context, resource Ref, role Role, principal Ref, options ...ChangeOption) (Result, error) {
	return change(ctx, c, c.changes.Revoke, &pb.RevokeRequest{
		Resource: string(resource), Role: string(role), Principal: string(principal), Options: c.settings(options).wire,
	})
}

// Delete removes things, all or none. Deleting an installation uninstalls it.
func (c *Client) Delete(ctx context.Context, refs []Ref, options ...ChangeOption) (Result, error) {
	return change(ctx, c, c.changes.Delete, &pb.DeleteRequest{Refs: texts(refs), Options: c.settings(options).wire})
}

// Move puts folders and files under another project or folder.
func (c *Client) Move(ctx context.Context, refs []Ref, to Ref, options ...ChangeOption) (Result, error) {
	return change(ctx, c, c.changes.Move, &pb.MoveRequest{Refs: texts(refs), To: string(to), Options: c.settings(options).wire})
}

// Migration puts legacy resources in a project or folder.
type Migration struct {
	// Refs are the resources. An ontology stands for all of its legacy resources.
	Refs []Ref
	To   Ref
	// Classification lists IDs of markings. A governed project requires one.
	Classification []string
}

// Migrate makes a migration, which can't be undone.
func (c *Client) Migrate(ctx context.Context, migration Migration, options ...ChangeOption) (Result, error) {
	return change(ctx, c, c.changes.Migrate, &pb.MigrateRequest{
		Refs: texts(migration.Refs), To: string(migration.To), Classification: migration.Classification,
		Options: c.settings(options).wire,
	})
}

func structOf(entry any) (*structpb.Struct, error) {
	object := new(structpb.Struct)
	data, err := json.Marshal(entry)
	if err == nil {
		err = object.UnmarshalJSON(data)
	}
	if err != nil {
		return nil, &Error{Reason: Invalid, Message: "the entry is not a JSON object: " + err.Error(), cause: err}
	}
	return object, nil
}
