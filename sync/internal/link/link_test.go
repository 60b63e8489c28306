package link

import (
	"testing"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// stuck is a client whose queue nobody reads any more.
type stuck struct {
	mqtt.Client
	entered, released chan struct{}
}

func (s stuck) Publish(string, byte, bool, any) mqtt.Token {
	close(s.entered)
	<-s.released
	return nil
}

func TestPublishingDoesNotOutwaitALostConnection(t *testing.T) {
	client := stuck{entered: make(chan struct{}), released: make(chan struct{})}
	defer close(client.released)
	c := &Conn{Client: client, gone: client.entered}
	if token := c.Publish("a", 1, false, "b"); !token.Wait() || token.Error() == nil {
		t.Error("it counts as sent")
	}
}
