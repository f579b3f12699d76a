package console

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/pbkdf2"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"sync"
	"time"
)

// purpose says what a sealed value is for, so that one kind can't be passed off as another.
type purpose string

// stretching makes each guess at the operator's token slow for somebody who has a cookie.
const stretching = 100_000

// sealer encrypts and signs what the browser keeps for a server that keeps nothing.
type sealer struct {
	cipher func() (cipher.AEAD, error)
	now    func() time.Time
}

// newSealer derives the key on first use, which spares a server whose console is never opened.
func newSealer(secret string) sealer {
	return sealer{now: time.Now, cipher: sync.OnceValues(func() (cipher.AEAD, error) {
		key, err := pbkdf2.Key(sha256.New, secret, []byte("ontogate console, version 1"), stretching, 32)
		if err != nil {
			return nil, err
		}
		block, err := aes.NewCipher(key)
		if err != nil {
			return nil, err
		}
		return cipher.NewGCMWithRandomNonce(block)
	})}
}

type envelope[T any] struct {
	Value   T     `json:"v"`
	Expires int64 `json:"e"`
}

func seal[T any](s sealer, p purpose, value T, expires time.Time) (string, error) {
	aead, err := s.cipher()
	if err != nil {
		return "", err
	}
	plain, err := json.Marshal(envelope[T]{value, expires.Unix()})
	if err != nil {
		return "", err
	}
	return base64.RawURLEncoding.EncodeToString(aead.Seal(nil, nil, plain, []byte(p))), nil
}

// unseal returns false for whatever is forged, damaged, expired or meant for something else.
func unseal[T any](s sealer, p purpose, text string) (value T, ok bool) {
	sealed, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || len(sealed) == 0 {
		return value, false
	}
	aead, err := s.cipher()
	if err != nil {
		return value, false
	}
	var opened envelope[T]
	plain, err := aead.Open(nil, nil, sealed, []byte(p))
	if err != nil || json.Unmarshal(plain, &opened) != nil || s.now().Unix() >= opened.Expires {
		return value, false
	}
	return opened.Value, true
}
