package client

import (
	"context"
	"io"
	"net/http"
	"strings"
)

// Ready succeeds if the server says that it can answer. It asks once, and sends no token.
func (c *Client) Ready(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.transport.endpoint+"/readyz", http.NoBody)
	if err != nil {
		return c.failure(err)
	}
	response, err := c.transport.client.Do(request)
	if err != nil {
		return c.failure(err)
	}
	defer func() { _ = response.Body.Close() }()
	// The body is only for the message.
	body, _ := io.ReadAll(io.LimitReader(response.Body, 200))
	if response.StatusCode != http.StatusOK {
		return errorf(Unavailable, "the server at %s is not ready: %s %q", c.transport.endpoint, response.Status, strings.TrimSpace(string(body)))
	}
	return nil
}
