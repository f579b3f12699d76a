package server

import (
	"crypto/tls"
	"os"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/ontogate/ontogate/internal/model"
)

// certificate is a key pair on disk, which is renewed without a restart.
type certificate struct {
	certFile, keyFile string

	mu       sync.Mutex
	pair     *tls.Certificate
	modified [2]time.Time
}

func loadCertificate(certFile, keyFile string) (*certificate, error) {
	if certFile == "" || keyFile == "" {
		return nil, model.Errorf(model.Invalid, "TLS needs both a certificate and its key")
	}
	c := &certificate{certFile: certFile, keyFile: keyFile}
	c.modified = c.modifiedNow()
	if err := c.load(); err != nil {
		return nil, model.Errorf(model.Invalid, "can't use the certificate %s with the key %s: %v", certFile, keyFile, err)
	}
	return c, nil
}

// current keeps the last good pair while the files are half replaced.
func (c *certificate) current(log *zap.Logger) *tls.Certificate {
	modified := c.modifiedNow()
	c.mu.Lock()
	defer c.mu.Unlock()
	if modified != c.modified {
		c.modified = modified
		if err := c.load(); err != nil {
			log.Warn("keeping the previous TLS certificate", zap.Error(err))
		}
	}
	return c.pair
}

func (c *certificate) load() error {
	pair, err := tls.LoadX509KeyPair(c.certFile, c.keyFile)
	if err == nil {
		c.pair = &pair
	}
	return err
}

func (c *certificate) modifiedNow() (times [2]time.Time) {
	for i, name := range []string{c.certFile, c.keyFile} {
		if info, err := os.Stat(name); err == nil {
			times[i] = info.ModTime()
		}
	}
	return times
}
