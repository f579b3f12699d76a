package client

import (
	"context"

	pb "github.com/ontogate/ontogate/api/ontogate/v1"
	"github.com/ontogate/ontogate/client/filter"
)

// ObjectFilter returns which objects of a type a user sees, and which of their properties. A user
// who lacks view_objects gets the zero filter, which shows nothing.
func (c *Client) ObjectFilter(ctx context.Context, objectType, subject Ref) (filter.Filter, Stamp, error) {
	response, err := read(ctx, c, c.access.GetObjectFilter, &pb.GetObjectFilterRequest{
		Resource: string(objectType), Subject: string(subject), Options: c.readOptions(),
	})
	if err != nil {
		return filter.Filter{}, Stamp{}, err
	}
	wire := response.GetFilter()
	f := filter.Filter{
		Allowed: wire.GetAllowed(),
		Rows:    conditionFrom(wire.GetRows()),
		Properties: each(wire.GetProperties(), func(p *pb.PropertyFilter) filter.Property {
			return filter.Property{ID: p.GetId(), Shown: conditionFrom(p.GetShown())}
		}),
	}
	if err := f.Validate(); err != nil {
		return filter.Filter{}, Stamp{}, &Error{Reason: Internal, Message: err.Error(), cause: err}
	}
	return f, stampFrom(response.GetStamp()), nil
}

func conditionFrom(wire *pb.Condition) filter.Condition {
	return filter.Condition{
		Op: filter.Op(wire.GetOp()), Parts: each(wire.GetParts(), conditionFrom),
		Property: wire.GetProperty(), Other: wire.GetOther(), Values: wire.GetValues(),
	}
}
