package source

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestDecode(t *testing.T) {
	for raw, want := range map[string]string{
		"é\n":                           "é\n",
		"\xef\xbb\xbfa\r\nb\rc\r\r\nd":  "a\nb\nc\nd",
		"\xff\xfe\xe9\x00\r\x00\n\x00":  "é\n",
		"\xfe\xff\x00a\x22\x12":         "a−",
		"a\x00b\x00":                    "ab",
		"\x00a\x00b":                    "ab",
		"\xff\xfe\x00\x00a\x00\x00\x00": "a",
		"\x80 \xb5 é\x1a":               "€ µ é",
	} {
		if got, err := Decode("f", []byte(raw)); got != want {
			t.Errorf("%q: got %q, %v; want %q", raw, got, err, want)
		}
	}
	for raw, want := range map[string]string{
		"\xff\xfea\x00b":       "f: the file ends in the middle of a character",
		"PK\x03\x04":           "save it as CSV",
		"one line\nand a \x00": "f:2: this is not a text file",
	} {
		if _, err := Decode("f", []byte(raw)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", raw, err, want)
		}
	}
}

func TestReadFile(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{"model.malm": "12345", "empty": "", "big": "123456"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := ReadFile(filepath.Join(dir, "model.malm"), 5); string(got) != "12345" {
		t.Errorf("got %q, %v", got, err)
	}
	for name, want := range map[string]string{
		"modle.malm": "no such file\n  hint: did you mean \"model.malm\"?",
		"empty":      "the file is empty",
		"big":        "the file is larger than the limit of 5 bytes",
		"":           "this is a folder, not a file",
	} {
		path := filepath.Join(dir, name)
		if _, err := ReadFile(path, 5); err == nil || err.Error() != path+": "+want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestError(t *testing.T) {
	text := "one\n\t流\x1bx = 1\n"
	want := "f:2:4: bad\n     流 x = 1\n        ^\n  hint: mend it"
	if got := At("f", text, strings.Index(text, "x"), "bad", "mend it").Error(); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	long := strings.Repeat("a", 1000) + "X" + strings.Repeat("b", 1000)
	lines := strings.Split(At("f", long, 1000, "bad", "").Error(), "\n")
	if len(lines[1]) > 160 || strings.Index(lines[1], "X") != strings.Index(lines[2], "^") {
		t.Errorf("a long line is shown as\n%s\n%s", lines[1], lines[2])
	}
}

func TestPlain(t *testing.T) {
	if got, want := Plain("tol\u00a0=\u200b1e−6 “é’s”"), `tol =1e-6 "é's"`; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestSuggest(t *testing.T) {
	known := []string{"thrust", "max_iter", "T", "y", "tol"}
	for word, want := range map[string]string{
		"thrst": "thrust", "htrust": "thrust", "MAXITER": "max_iter", "t": "T", "tlo": "tol", "x": "", "drag": "", "tol": "",
	} {
		if got := Suggest(word, known); got != want {
			t.Errorf("%s: got %q, want %q", word, got, want)
		}
	}
}
