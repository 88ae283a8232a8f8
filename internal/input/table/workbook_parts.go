package table

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/malm-solver/malm/internal/system/source"
)

// This file looks over the parts of a workbook before package xlsxreader gets them. That package
// starts in a twentieth of the time of the fuller ones, but trusts counts and indices, ends a
// damaged sheet without a word, knows no durations, and cuts dates down to a whole second. So
// damage is found here, and the package is given no styles, which makes it leave dates as numbers.

const stylesPart = "xl/styles.xml"

// prepareArchive checks the parts that all sheets share, takes the styles out, and returns which
// of them show a date or a time.
func prepareArchive(archive *zip.Reader) (dateStyles []bool, err error) {
	var blank *zip.File
	for _, part := range archive.File {
		switch {
		case part.Name == "xl/workbook.xml": // which, read as a list of styles, has none
			blank, err = new(*part), checkIndex(part)
			blank.Name = stylesPart
		case part.Name == "xl/_rels/workbook.xml.rels":
			err = checkIndex(part)
		case part.Name == stylesPart:
			dateStyles, err = readDateStyles(part)
		case strings.EqualFold(part.Name, "xl/sharedStrings.xml"):
			err = checkStrings(part)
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

// checkIndex refuses a list of sheets or of parts that would take long to match with the other.
func checkIndex(part *zip.File) error {
	var index struct {
		Sheets []struct{} `xml:"sheets>sheet"`
		Parts  []struct{} `xml:"Relationship"`
		Styles []struct{} `xml:"cellXfs"`
	}
	switch err := decodeShared(part, &index); {
	case err != nil:
		return err
	case max(len(index.Sheets), len(index.Parts)) > maxParts:
		return tooManyParts()
	case len(index.Styles) > 0:
		return errors.New("its styles are out of place")
	}
	return nil
}

// checkStrings refuses a count of shared strings that memory would not hold.
func checkStrings(part *zip.File) error {
	var list struct {
		Count uint `xml:"count,attr"`
	}
	err := decodeShared(part, &list)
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
	err = decodeShared(part, &styles)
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

// sheetChecker follows the XML of a sheet. It takes each value within a cell for the cell's own,
// however deep, as the package does.
type sheetChecker struct {
	dateStyles []bool
	dates      map[string]bool // by the cell's name, such as B2

	inRow, inCell, inValue bool
	cells                  int // in the row
	cell                   sheetCell
}

// sheetCell is as much of a cell as is checked.
type sheetCell struct {
	name, kind              string
	date, formula, hasValue bool
}

// dateCells checks a sheet, and returns the names of the cells that show a date or a time.
func dateCells(sheet *zip.File, dateStyles []bool) (map[string]bool, error) {
	c := sheetChecker{dateStyles: dateStyles, dates: map[string]bool{}}
	return c.dates, decode(sheet, math.MaxInt, func(d *xml.Decoder) error { return eachToken(d, c.follow) })
}

func (c *sheetChecker) follow(token xml.Token) error {
	switch token := token.(type) {
	case xml.StartElement:
		return c.open(token)
	case xml.EndElement:
		return c.close(token.Name.Local)
	case xml.CharData:
		c.cell.hasValue = c.cell.hasValue || c.inValue
		if c.inValue && c.cell.kind == "s" && bytes.ContainsRune(token, '-') {
			return errors.New("cell " + quote(c.cell.name) + " refers to no text")
		}
	}
	return nil
}

func (c *sheetChecker) open(element xml.StartElement) error {
	switch element.Name.Local {
	case "row":
		if c.inRow {
			return errRowOrder
		}
		c.inRow, c.cells = true, 0
	case "c":
		if c.cells++; c.inCell || c.inRow && c.cells > sheetColumns {
			return errCellOrder
		}
		c.inCell, c.cell = c.inRow, c.newCell(element.Attr)
	case "f":
		c.cell.formula = true
	case "v":
		c.inValue = c.inCell
	}
	return nil
}

func (c *sheetChecker) newCell(attributes []xml.Attr) (cell sheetCell) {
	for _, a := range attributes {
		switch a.Name.Local {
		case "r":
			cell.name = a.Value
		case "t":
			cell.kind = a.Value
		case "s":
			style, _ := strconv.Atoi(a.Value) // the package refuses what is no number
			cell.date = style >= 0 && style < len(c.dateStyles) && c.dateStyles[style]
		}
	}
	return cell
}

func (c *sheetChecker) close(element string) error {
	switch cell := &c.cell; {
	case element == "row":
		c.inRow = false
	case element == "v":
		c.inValue = false
	case element != "c" || !c.inCell:
	case cell.formula && !cell.hasValue && cell.kind != "str":
		return &source.Error{Msg: "the formula in cell " + quote(cell.name) + " has no saved value", Hint: "open the workbook in a spreadsheet, and save it"}
	default:
		if c.inCell = false; cell.date && cell.hasValue {
			c.dates[cell.name] = true
		}
	}
	return nil
}
