package source

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Decode returns the text of a file as UTF-8, with no byte-order mark and with "\n"
// for every kind of line end. It reads UTF-8, UTF-16 and UTF-32, and takes bytes
// that are none of these as Windows-1252. name serves the error for a file that is
// not text.
func Decode(name string, raw []byte) (string, error) {
	if kind, hint := binaryKind(raw); kind != "" {
		return "", &Error{File: name, Msg: "this is " + kind + ", not a text file", Hint: hint}
	}
	if wide, unit := wideEncoding(raw); wide != nil {
		decoded, err := wide.NewDecoder().Bytes(raw)
		if err != nil || len(raw)%unit != 0 {
			return "", &Error{File: name, Msg: "the file ends in the middle of a character", Hint: "was it cut short?"}
		}
		raw = decoded
	}
	text := strings.TrimLeft(toUTF8(raw), "\uFEFF")
	text = strings.TrimRight(text, "\x1a") // the end-of-file mark of DOS tools
	text = plainLineEnds(text)
	if at := strings.IndexByte(text, 0); at >= 0 {
		return "", &Error{
			File: name, Line: strings.Count(text[:at], "\n") + 1,
			Msg: "this is not a text file: it holds a zero byte",
		}
	}
	return text, nil
}

// binaryKind recognises the files that are most often mistaken for text.
func binaryKind(raw []byte) (kind, hint string) {
	const saveAs = "save it as CSV or plain text"
	for _, f := range []struct{ magic, kind, hint string }{
		{"PK\x03\x04", "a workbook, a document or a zip archive", saveAs},
		{"\xd0\xcf\x11\xe0", "an Excel or Word file", saveAs},
		{"{\\rtf", "a rich-text document", saveAs},
		{"%PDF-", "a PDF document", ""},
		{"\x1f\x8b", "a gzip archive", "unpack it first"},
		{"\xfd7zXZ", "an xz archive", "unpack it first"},
	} {
		if bytes.HasPrefix(raw, []byte(f.magic)) {
			return f.kind, f.hint
		}
	}
	return "", ""
}

// wideEncoding returns UTF-16 or UTF-32 and the size of its units, or nil. Without
// a byte-order mark, UTF-16 shows by the zero half of each ASCII character.
func wideEncoding(raw []byte) (encoding.Encoding, int) {
	head := raw[:min(len(raw), 4096)]
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostly := func(i int) bool { return zeros[i] > len(head)/4 && zeros[1-i] < zeros[i]/8+1 }
	switch s := string(head); {
	case strings.HasPrefix(s, "\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case strings.HasPrefix(s, "\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case strings.HasPrefix(s, "\xff\xfe"), mostly(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 2
	case strings.HasPrefix(s, "\xfe\xff"), mostly(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 2
	}
	return nil, 1
}

// toUTF8 keeps what is valid UTF-8 and reads other bytes as Windows-1252, which
// also serves a file that was edited in both.
func toUTF8(raw []byte) string {
	if utf8.Valid(raw) {
		return string(raw)
	}
	var b strings.Builder
	b.Grow(len(raw))
	for len(raw) > 0 {
		r, size := utf8.DecodeRune(raw)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(raw[0])
		}
		b.WriteRune(r)
		raw = raw[size:]
	}
	return b.String()
}

func plainLineEnds(text string) string {
	// "\r\r\n" is what a second conversion to Windows line ends leaves.
	for _, end := range []string{"\r\r\n", "\r\n", "\r", "\u0085", "\u2028", "\u2029"} {
		text = strings.ReplaceAll(text, end, "\n")
	}
	return text
}
