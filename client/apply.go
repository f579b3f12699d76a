package client

import (
	"context"
	"strings"

	pb "github.com/ontogate/ontogate/api/ontogate/v1"
)

// File is a file as it was saved. The server reads it, and its errors give the name and the line.
type File struct {
	Name string
	Data []byte
}

func (f File) wire() *pb.File {
	return &pb.File{Name: strings.ToValidUTF8(f.Name, "\uFFFD"), Content: &pb.File_Data{Data: f.Data}}
}

// Progress is how far a large change has come through one phase.
type Progress struct {
	// Phase is "judging", which counts entries, or "writing", which counts relationships.
	Phase       string
	Done, Total int
}

// OnProgress has [Client.Apply] and [Client.Restore] report how far they have come, on the
// goroutine that called them.
func OnProgress(report func(Progress)) ChangeOption {
	return func(s *changeSettings) { s.progress = report }
}

// Apply makes the manifest in these files true.
func (c *Client) Apply(ctx context.Context, files []File, options ...ChangeOption) (Result, error) {
	return c.apply(ctx, &pb.ApplyRequest{Files: each(files, File.wire)}, options)
}

// Restore loads an export into an empty store, with states that creation would refuse.
func (c *Client) Restore(ctx context.Context, files []File, options ...ChangeOption) (Result, error) {
	return c.apply(ctx, &pb.ApplyRequest{Files: each(files, File.wire), Restore: true}, options)
}

func (c *Client) apply(ctx context.Context, request *pb.ApplyRequest, options []ChangeOption) (Result, error) {
	settings := c.settings(options)
	request.Options = settings.wire
	if settings.progress == nil {
		return change(ctx, c, c.changes.Apply, request)
	}
	return change(ctx, c, func(ctx context.Context, request *pb.ApplyRequest) (*pb.ApplyWithProgressResponse, error) {
		stream, err := c.changes.ApplyWithProgress(ctx, &pb.ApplyWithProgressRequest{Apply: request})
		if err != nil {
			return nil, err
		}
		defer func() { _ = stream.Close() }()
		for stream.Receive() {
			if stream.Msg().GetResult() != nil {
				return stream.Msg(), nil
			}
			if p := stream.Msg().GetProgress(); p != nil {
				settings.progress(Progress{Phase: p.GetPhase(), Done: int(p.GetDone()), Total: int(p.GetTotal())})
			}
		}
		if err := stream.Err(); err != nil {
			return nil, err
		}
		return nil, errorf(Unavailable, "the server's reply ended without a result: apply the manifest again")
	}, request)
}
