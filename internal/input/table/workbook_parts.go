package table

import (
	"archive/zip"
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/system/source"
)

// This file looks over the parts of a workbook before package xlsxreader gets them. That package
// starts in a twentieth of the time of the fuller ones, but trusts counts and indices, ends a
// damaged sheet without a word, knows no durations, and cuts dates down to a whole second. So
// damage is found here, and the package is given no styles, which makes it leave dates as numbers.

const stylesPart = "xl/styles.xml"

// prepareArchive checks the shared strings, takes the styles out, and returns which of them show a date or a time.
func prepareArchive(archive *zip.Reader) (dateStyles []bool, err error) {
	var blank *zip.File
	for _, part := range archive.File {
		switch {
		case part.Name == "xl/workbook.xml": // which, read as a list of styles, has none
			blank = new(*part)
			blank.Name = stylesPart
		case part.Name == stylesPart:
			dateStyles, err = readDateStyles(part)
		case strings.EqualFold(part.Name, "xl/sharedStrings.xml"):
			err = checkStringCount(part)
		}
		if err != nil {
			return nil, err
		}
	}
	if blank == nil {
		return nil, errors.New("it is a zip archive, but not in the .xlsx format")
	}
	archive.File = slices.Insert(archive.File, 0, blank)
	return dateStyles, nil
}

// decode hands the XML of a part to read.
func decode(part *zip.File, read func(*xml.Decoder) error) error {
	r, err := part.Open()
	if err != nil {
		return err
	}
	defer r.Close()
	return read(xml.NewDecoder(r))
}

// checkStringCount refuses a count of shared strings that memory would not hold.
func checkStringCount(part *zip.File) error {
	var list struct {
		Count uint `xml:"count,attr"`
	}
	err := decode(part, func(d *xml.Decoder) error { return d.Decode(&list) })
	if err == nil && list.Count > maxCells {
		return errors.New("it claims too many texts")
	}
	return err
}

func readDateStyles(part *zip.File) (dateStyles []bool, err error) {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Formats []format `xml:"numFmts>numFmt"`
		Cells   []format `xml:"cellXfs>xf"`
	}
	err = decode(part, func(d *xml.Decoder) error { return d.Decode(&styles) })
	custom := map[int]bool{}
	for _, f := range styles.Formats {
		custom[f.ID] = showsDate(f.Code)
	}
	for _, f := range styles.Cells {
		isDate, isCustom := custom[f.ID]
		// The standard's own formats of dates and times, those of East Asia included.
		dateStyles = append(dateStyles, isDate || !isCustom && (f.ID >= 14 && f.ID <= 22 || f.ID >= 27 && f.ID <= 36 || f.ID >= 45 && f.ID <= 47 || f.ID >= 50 && f.ID <= 58))
	}
	return dateStyles, err
}

// showsDate reports whether the code of a number format has a field of a date or a time.
func showsDate(code string) bool {
	for code = strings.ToLower(code); code != ""; {
		c := code[0]
		switch code = code[1:]; c {
		case 'y', 'm', 'd', 'h', 's':
			return true
		case '"':
			_, code, _ = strings.Cut(code, `"`)
		case '[': // a colour, a locale, or a duration such as [h]
			var inside string
			if inside, code, _ = strings.Cut(code, "]"); inside != "" && strings.Trim(inside, "hms") == "" {
				return true
			}
		case '\\', '_', '*':
			code = code[min(1, len(code)):]
		}
	}
	return false
}

// sheetCell is as much of a cell as is checked.
type sheetCell struct {
	Name    string   `xml:"r,attr"`
	Type    string   `xml:"t,attr"`
	Style   uint     `xml:"s,attr"`
	Formula *string  `xml:"f"`
	Values  []string `xml:"v"`
}

// dateCells checks a sheet, and returns the names, such as B2, of the cells that show a date or a time.
func dateCells(sheet *zip.File, dateStyles []bool) (map[string]bool, error) {
	dates := map[string]bool{}
	return dates, decode(sheet, func(d *xml.Decoder) error {
		for {
			token, err := d.Token()
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
			if start, ok := token.(xml.StartElement); ok && start.Name.Local == "c" {
				var c sheetCell
				if err = cmp.Or(d.DecodeElement(&c, &start), c.check()); err != nil {
					return err
				}
				if c.Style < uint(len(dateStyles)) && dateStyles[c.Style] {
					dates[c.Name] = true
				}
			}
		}
	})
}

func (c *sheetCell) check() error {
	if c.Formula != nil && strings.Join(c.Values, "") == "" && c.Type != "str" {
		return &source.Error{Msg: "the formula in cell " + quote(c.Name) + " has no saved value", Hint: "open the workbook in a spreadsheet, and save it"}
	}
	if c.Type == "s" && strings.Contains(strings.Join(c.Values, ""), "-") {
		return errors.New("cell " + quote(c.Name) + " refers to no text")
	}
	return nil
}
