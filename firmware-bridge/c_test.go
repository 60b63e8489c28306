package bridge

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func run(t *testing.T, input []byte, command ...string) []byte {
	t.Helper()
	process := exec.Command(command[0], command[1:]...)
	var complaints bytes.Buffer
	process.Stdin, process.Stderr = bytes.NewReader(input), &complaints
	output, err := process.Output()
	if err != nil {
		t.Fatalf("%s, which `make test` installs: %v\n%s", command[0], err, &complaints)
	}
	return output
}

func compile(t *testing.T, compiler string) (output string) {
	t.Helper()
	const strictly = " -std=c99 -pedantic -Wall -Wextra -Wconversion -Werror -Ic c/wearline_bridge.c -o"
	output = filepath.Join(t.TempDir(), "out")
	run(t, nil, append(strings.Fields(compiler+strictly), output)...)
	return output
}

const host = "gcc -O1 -fsanitize=undefined,bounds -fsanitize-undefined-trap-on-error -fstack-protector-all testdata/host.c"

func TestTheLibraryBuildsForCortexM0AndNeedsNoOther(t *testing.T) {
	object := compile(t, "arm-none-eabi-gcc -mcpu=cortex-m0 -mthumb -Os -ffreestanding -c")
	t.Logf("%s", run(t, nil, "arm-none-eabi-size", object))
	for line := range strings.Lines(string(run(t, nil, "arm-none-eabi-nm", "--undefined-only", object))) {
		if !strings.Contains(line, " __gnu_thumb1_case") { // the compiler's own helper for a switch
			t.Errorf("it needs %s", line)
		}
	}
}

func TestTheCAndGoCodecsAgreeOnRandomFrames(t *testing.T) {
	program, random := compile(t, host), rand.New(rand.NewPCG(2, 2))
	var wire []byte
	for range 5000 {
		wire = randomFrame(random).Append(wire)
	}
	if !bytes.Equal(run(t, wire, program, "codec"), wire) {
		t.Error("the C library decodes or encodes otherwise")
	}

	for range 3000 {
		wire[random.IntN(len(wire))] = byte(random.IntN(2) * random.IntN(256))
	}
	wire = append(wire, 0)
	got, want := decodeAll(run(t, wire, program, "codec"), 4096), decodeAll(wire, 4096)
	if !reflect.DeepEqual(got, want) || !slices.ContainsFunc(want, func(f Frame) bool { return f.Type == 0 }) {
		t.Errorf("after damage the C library finds %d frames, and Go %d", len(got), len(want))
	}
}

func TestGoReadsWhatTheCDeviceSends(t *testing.T) {
	var commands []byte
	for seq, f := range []Frame{
		{Type: TypeStop}, {Type: TypeStart}, {Type: 0xff}, {Type: TypeReply},
		{Type: TypeSet, Payload: Setting{7, -70000}.Append(nil)}, {Type: TypeSet, Payload: Setting{8, 1}.Append(nil)},
	} {
		f.Seq = uint16(300 + seq)
		commands = f.Append(commands)
	}
	var got []string
	var channels []Channel
	for seq, f := range decodeAll(run(t, commands, compile(t, host), "device"), 7) {
		line, err := string(f.Payload), error(nil)
		switch f.Type {
		case TypeChannel:
			var c Channel
			c, err = ParseChannel(f.Payload)
			channels, c.Layout = append(channels, c), 0
			line = fmt.Sprint(c)
		case TypeSamples:
			s, _ := ParseSamples(f.Payload)
			c := channels[[]int{1, 2, 3}[s.Stream]]
			column := s.AppendColumn(nil, c.Format, []int{1, 0, 0}[s.Stream], []int{2, 1, 1}[s.Stream], float64(c.Scale), 0)
			line = fmt.Sprintf("%s %d at %x: %v %t %t", c.Name, s.First, s.Micros, column, s.Resumed, s.Layout == c.Layout)
		case TypeReply:
			var reply Reply
			reply, err = ParseReply(f.Payload)
			line = fmt.Sprint(reply)
		default:
		}
		if got = append(got, line); err != nil || int(f.Seq) != seq {
			t.Errorf("frame %d has seq %d: %v", seq, f.Seq, err)
		}
	}
	const want = `host
{0 0 4 0 1 1000 0.5 -1 -2048 2047 x g}
{0 1 4 0 1 1000 1 0 0 0 y }
{0 2 4 1 4 0 1 0 0 0 t °C}
{0 3 4 2 3 0.5 2 0 0 0 n }
y 0 at fffffff0: [3 -32768] false true
t 0 at 100000005: [-12.5] false true
n 0 at fffffff8: [-200000] false true
too many rows, and a message that 
{300 true}
{301 true}
y 7 at 100002328: [3] true true
{302 false}
y 8 at 100002328: [3] false true
y 9 at 100002328: [3] false true
{304 true}
y 10 at 100002328: [3] false true
{305 false}
y 11 at 100002328: [3] false true`
	if text := strings.Join(got, "\n"); text != want {
		t.Errorf("got\n%s", text)
	}
}
