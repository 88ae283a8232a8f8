package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"io/fs"
	"testing"
)

func members() []file {
	return []file{{"malm", []byte("program"), executable}, {"docs/cli.md", []byte("manual"), readable}}
}

func TestTarKeepsContentsAndModes(t *testing.T) {
	archive, err := packTar("top", members())
	if err != nil {
		t.Fatal(err)
	}
	plain, err := gzip.NewReader(bytes.NewReader(archive))
	if err != nil {
		t.Fatal(err)
	}
	r := tar.NewReader(plain)
	for _, want := range members() {
		header, err := r.Next()
		if err != nil {
			t.Fatal(err)
		}
		data, err := io.ReadAll(r)
		if err != nil || header.Name != "top/"+want.name || header.FileInfo().Mode() != want.mode || !bytes.Equal(data, want.data) {
			t.Errorf("got %s, %v, %q, %v; want %v", header.Name, header.FileInfo().Mode(), data, err, want)
		}
	}
}

func TestZipKeepsContents(t *testing.T) {
	archive, err := packZip("top", members())
	if err != nil {
		t.Fatal(err)
	}
	r, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range members() {
		if data, err := fs.ReadFile(r, "top/"+want.name); err != nil || !bytes.Equal(data, want.data) {
			t.Errorf("%s: got %q, %v; want %q", want.name, data, err, want.data)
		}
	}
}
