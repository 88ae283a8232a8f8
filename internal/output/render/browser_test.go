package render_test

import (
	"bufio"
	"context"
	"encoding/json"
	"flag"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/system/outfile"
)

var picture = flag.String("picture", "", "save a picture of the rocket's report in this PNG file")

// The sizes of window at which the page is checked, in pixels.
const wide, narrow, tall = 1120, 360, 946

func TestPageInBrowser(t *testing.T) {
	b := startBrowser(t)
	rocket, err := modelfile.Load(modelfile.Spec{File: filepath.Join("..", "..", "..", "examples", "rocket.malm")})
	must(t, err)
	r, err := rocket.Solve(t.Context(), modelfile.Run{})
	must(t, err)
	path := filepath.Join(t.TempDir(), "rocket.html")
	must(t, outfile.Write(path, func(w io.Writer) error { return render.HTML(w, r) }))
	b.open("file://" + path)

	for _, width := range []int{narrow, wide} {
		b.call("Emulation.setDeviceMetricsOverride", args{"width": width, "height": tall, "deviceScaleFactor": 1, "mobile": false}, nil)
		var page struct {
			Overflow int
			Drawn    map[string]bool
		}
		b.evaluate(`({
			overflow: document.documentElement.scrollWidth - innerWidth,
			drawn: Object.fromEntries([...document.querySelectorAll('svg .line')]
				.filter(line => line.getBoundingClientRect().width > 150 && getComputedStyle(line).stroke != 'none')
				.map(line => [line.ownerSVGElement.ariaLabel, true])),
		})`, &page)
		want := []string{"Element length", "Residual", "Errors", "Objective"}
		for _, s := range r.Control.Series {
			want = append(want, s.Name)
		}
		for _, title := range want {
			if !page.Drawn[title] {
				t.Errorf("%d pixels wide: no curve shows in the plot %q; there are %v", width, title, page.Drawn)
			}
		}
		if page.Overflow > 0 {
			t.Errorf("%d pixels wide: the page sticks out by %d", width, page.Overflow)
		}
	}
	if len(b.requests) != 1 || len(b.complaints) > 0 {
		t.Errorf("got the requests %q and the console messages %q; want the page alone", b.requests, b.complaints)
	}
	if *picture != "" {
		var shot struct{ Data []byte }
		b.call("Page.captureScreenshot", args{"format": "png"}, &shot)
		must(t, os.WriteFile(*picture, shot.Data, 0o666))
	}

	// The silence above counts only if a complaint would have been heard.
	b.evaluate(`fetch('data:,').catch(() => 0)`, new(int))
	b.waitUntil(func() bool { return len(b.complaints) > 0 })
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type args = map[string]any

// browser drives one tab of Chromium by the DevTools protocol, over a pair of pipes.
type browser struct {
	t       *testing.T
	to      io.Writer
	from    *bufio.Reader
	session string
	calls   int

	answered             int
	answer               json.RawMessage
	loaded               bool
	requests, complaints []string
}

func startBrowser(t *testing.T) *browser {
	program, err := exec.LookPath("chromium")
	if err != nil || runtime.GOOS == "windows" || testing.Short() {
		t.Skip("needs chromium on the PATH, a Unix system, and no -short")
	}
	flags := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND", "--hide-scrollbars",
		"--remote-debugging-pipe", "--user-data-dir=" + t.TempDir(),
	}
	if os.Geteuid() == 0 {
		flags = append(flags, "--no-sandbox") // Chromium will not start as root otherwise
	}
	itsInput, to, err := os.Pipe()
	must(t, err)
	from, itsOutput, err := os.Pipe()
	must(t, err)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), 3*time.Minute)
	cmd := exec.CommandContext(ctx, program, flags...)
	// Wait returns once every process that shares this output has gone, and with them their writes to the profile.
	cmd.ExtraFiles, cmd.Stderr, cmd.WaitDelay = []*os.File{itsInput, itsOutput}, io.Discard, 10*time.Second
	must(t, cmd.Start())
	_, _ = itsInput.Close(), itsOutput.Close()
	t.Cleanup(func() {
		_ = to.Close() // which makes it quit
		_ = cmd.Wait()
		_ = from.Close()
		cancel()
	})

	b := &browser{t: t, to: to, from: bufio.NewReader(from)}
	var tab struct{ TargetID, SessionID string }
	b.call("Target.createTarget", args{"url": "about:blank"}, &tab)
	b.call("Target.attachToTarget", args{"targetId": tab.TargetID, "flatten": true}, &tab)
	b.session = tab.SessionID
	for _, domain := range []string{"Page", "Network", "Log", "Runtime"} {
		b.call(domain+".enable", args{}, nil)
	}
	return b
}

func (b *browser) open(url string) {
	b.loaded = false
	b.call("Page.navigate", args{"url": url}, nil)
	b.waitUntil(func() bool { return b.loaded })
}

func (b *browser) evaluate(script string, value any) {
	var answer struct {
		Result struct{ Value json.RawMessage }
	}
	b.call("Runtime.evaluate", args{"expression": script, "returnByValue": true, "awaitPromise": true}, &answer)
	must(b.t, json.Unmarshal(answer.Result.Value, value))
}

func (b *browser) call(method string, params args, answer any) {
	b.calls++
	message := args{"id": b.calls, "method": method, "params": params}
	if b.session != "" {
		message["sessionId"] = b.session
	}
	data, err := json.Marshal(message)
	must(b.t, err)
	_, err = b.to.Write(append(data, 0))
	must(b.t, err)
	b.waitUntil(func() bool { return b.answered == b.calls })
	if answer != nil {
		must(b.t, json.Unmarshal(b.answer, answer))
	}
}

// waitUntil takes in answers and events until the condition holds.
func (b *browser) waitUntil(condition func() bool) {
	for !condition() {
		data, err := b.from.ReadBytes(0)
		must(b.t, err)
		var m struct {
			ID            int
			Method        string
			Result, Error json.RawMessage
			Params        struct{ Request struct{ URL string } }
		}
		must(b.t, json.Unmarshal(data[:len(data)-1], &m))
		if m.Error != nil {
			b.t.Fatalf("Chromium says %s", m.Error)
		}
		switch m.Method {
		case "":
			b.answered, b.answer = m.ID, m.Result
		case "Page.loadEventFired":
			b.loaded = true
		case "Network.requestWillBeSent":
			b.requests = append(b.requests, m.Params.Request.URL)
		case "Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown":
			b.complaints = append(b.complaints, string(data))
		}
	}
}
