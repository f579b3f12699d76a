package auth

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
)

// fetchKeys reads a provider's signing keys. The library's RemoteKeySet would not do: it asks the
// provider again for each forged token, and otherwise never, and one odd key fails the whole set.
func fetchKeys(ctx context.Context, client *http.Client, address string) (*oidc.StaticKeySet, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, http.NoBody)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Cache-Control", "no-cache")
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answers %s", address, response.Status)
	}
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if err := json.NewDecoder(response.Body).Decode(&set); err != nil {
		return nil, fmt.Errorf("reading the keys at %s: %w", address, err)
	}
	keys := new(oidc.StaticKeySet)
	for _, text := range set.Keys {
		// RFC 7517 has a reader pass over the keys that it doesn't understand.
		var key jose.JSONWebKey
		if key.UnmarshalJSON(text) == nil && key.IsPublic() && (key.Use == "" || key.Use == "sig") {
			keys.PublicKeys = append(keys.PublicKeys, key.Key)
		}
	}
	if len(keys.PublicKeys) == 0 {
		return nil, fmt.Errorf("%s has no public key for signatures", address)
	}
	return keys, nil
}

// renewingKeys checks one token's signature, with newer keys if the known ones fail.
type renewingKeys struct {
	discovery *discovery
	known     *oidc.StaticKeySet
	// outage is kept here because the library reports it just like a bad signature.
	outage error
}

func (k *renewingKeys) VerifySignature(ctx context.Context, token string) ([]byte, error) {
	if payload, err := k.known.VerifySignature(ctx, token); err == nil {
		return payload, nil
	}
	latest, err := k.discovery.ask(ctx)
	if err == nil {
		err = latest.failure
	}
	if k.outage = err; err != nil {
		return nil, err
	}
	return latest.keys.VerifySignature(ctx, token)
}
