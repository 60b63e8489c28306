// Package websocket stands in for github.com/gorilla/websocket, which the MQTT client imports. Wearline
// opens every connection itself and none is a WebSocket, but the linker cannot tell, and would keep that
// library. This has only the names that the MQTT client refers to.
package websocket

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"time"
)

// BinaryMessage is a type of message.
const BinaryMessage = 2

// A Dialer refuses to dial.
type Dialer struct {
	Proxy                           func(*http.Request) (*url.URL, error)
	HandshakeTimeout                time.Duration
	EnableCompression               bool
	TLSClientConfig                 *tls.Config
	Subprotocols                    []string
	ReadBufferSize, WriteBufferSize int
}

// Dial always fails.
func (*Dialer) Dial(string, http.Header) (*Conn, *http.Response, error) {
	return nil, nil, errors.New("this build has no MQTT over WebSockets")
}

// A Conn is never made.
type Conn struct{ messenger }

type messenger interface {
	net.Conn
	WriteMessage(kind int, data []byte) error
	NextReader() (kind int, r io.Reader, err error)
}
