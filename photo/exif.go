package photo

import (
	"cmp"
	"io"
	"math"
	"strings"
	"time"
)

// Tags of the first directory and of the EXIF directory.
const (
	tagWidth           = 0x0100
	tagHeight          = 0x0101
	tagMake            = 0x010f
	tagModel           = 0x0110
	tagOrientation     = 0x0112
	tagEXIF            = 0x8769
	tagGPS             = 0x8825
	tagTaken           = 0x9003
	tagTakenZone       = 0x9011
	tagFocalLength     = 0x920a
	tagTakenFraction   = 0x9291
	tagPixelWidth      = 0xa002
	tagPixelHeight     = 0xa003
	tagPlaneResolution = 0xa20e
	tagPlaneRows       = 0xa20f
	tagPlaneUnit       = 0xa210
	tagDigitalZoom     = 0xa404
	tagFocalLength35   = 0xa405
	tagBodySerial      = 0xa431
	tagLensModel       = 0xa434
	tagLensSerial      = 0xa435
	tagCameraSerial    = 0xc62f
)

// Tags of the GPS directory. The tag before each holds its sign.
const (
	tagLatitude  = 2
	tagLongitude = 4
	tagAltitude  = 6
)

// exifPrefix precedes the TIFF structure in JPEG, and sometimes elsewhere.
const exifPrefix = "Exif\x00\x00"

// exifSection returns the TIFF structure in a part of a file.
func exifSection(data *io.SectionReader, offset, size int64) *io.SectionReader {
	skip := int64(len(exifPrefix))
	if head, _ := readAt(data, offset, skip); size < skip || !startsWith(head, "Exif\x00?") {
		skip = 0
	}
	return io.NewSectionReader(data, offset+skip, size-skip)
}

func readEXIF(data *io.SectionReader, info *Info) {
	first, err := firstDirectory(data)
	if err != nil {
		return
	}
	info.Make, info.Model = first.text(tagMake), first.text(tagModel)
	if o := first.number(tagOrientation); o >= 1 && o <= 8 {
		info.Orientation = int(o)
	}
	exif := first.child(tagEXIF)
	info.FocalMM = max(0, exif.number(tagFocalLength))
	info.Focal = focalInPixels(first, exif, info)
	info.Serial = cmp.Or(serial(exif.text(tagBodySerial)), serial(first.text(tagCameraSerial)))
	info.LensSerial, info.LensModel = serial(exif.text(tagLensSerial)), exif.text(tagLensModel)
	// Some cameras write a percentage, or 65535, and mean no zoom.
	const strongestZoom = 50
	if zoom := exif.number(tagDigitalZoom); zoom >= 1 && zoom <= strongestZoom {
		info.DigitalZoom = zoom
	}
	info.Taken = captureTime(exif)
	info.GPS, info.NoAltitude = readGPS(first.child(tagGPS))
}

// serial drops the zeros that cameras write for a number that they do not know.
func serial(text string) string {
	if strings.Trim(text, "0") == "" {
		return ""
	}
	return text
}

func captureTime(exif directory) int64 {
	taken, err := time.Parse("2006:01:02 15:04:05", exif.text(tagTaken))
	if err != nil || taken.Year() < 1900 || taken.Year() > 2200 {
		return 0
	}
	if fraction, err := time.ParseDuration("0." + exif.text(tagTakenFraction) + "s"); err == nil && fraction < time.Second {
		taken = taken.Add(fraction)
	}
	if zone, err := time.Parse("Z07:00", exif.text(tagTakenZone)); err == nil {
		_, east := zone.Zone()
		taken = taken.Add(-time.Duration(east) * time.Second)
	}
	return taken.UnixNano()
}

// focalInPixels works from the field of view, which resizing leaves unchanged.
func focalInPixels(first, exif directory, info *Info) float64 {
	const (
		filmWidth, filmHeight = 36, 24
		widestPhoto           = 2.5 // Anything wider is stitched, whatever lens its tags name.
		shortest, longest     = 0.1, 100
	)
	long, short := float64(max(info.Width, info.Height)), float64(min(info.Width, info.Height))
	if long > widestPhoto*short {
		return 0
	}
	// The equivalent is defined on the sensor's diagonal. No sensor is wider
	// than 3:2, so a wider photo has lost rows that still count.
	diagonal := math.Hypot(long, max(short, long*filmHeight/filmWidth))
	for _, focal := range []float64{
		exif.number(tagFocalLength35) * diagonal / math.Hypot(filmWidth, filmHeight),
		info.FocalMM * long / sensorWidth(first, exif, info),
	} {
		if focal >= shortest*long && focal <= longest*long {
			return focal
		}
	}
	return 0
}

// sensorWidth returns the longer side of the sensor in millimetres, or NaN.
func sensorWidth(first, exif directory, info *Info) float64 {
	const inch, smallest, largest = 25.4, 2, 110
	unit := inch
	switch exif.number(tagPlaneUnit) {
	case 3:
		unit = 10
	case 4:
		unit = 1
	case 5:
		unit = 0.001
	}
	// The resolution counts the pixels that the camera wrote. Editors that
	// resize keep it, and some keep the old size in one of these tags.
	pixels := max(exif.number(tagPixelWidth), exif.number(tagPixelHeight))
	if pixels == 0 {
		pixels = float64(max(info.Width, info.Height))
	}
	if info.Format != tiffFormat.name {
		pixels = max(pixels, first.number(tagWidth), first.number(tagHeight))
	}
	// Canon leaves the fraction unreduced: thousandths of a pixel over
	// thousandths of an inch. That holds even if every size was rewritten.
	numerator, denominator := exif.fraction(tagPlaneResolution, 0)
	_, rowDenominator := exif.fraction(tagPlaneRows, 0)
	if strings.HasPrefix(info.Make, "Canon") && math.Mod(numerator, 1000) == 0 &&
		rowDenominator > 50 && denominator > rowDenominator && denominator < 1.8*rowDenominator && denominator < 1500 {
		pixels = numerator / 1000
	}
	if width := pixels * unit * denominator / numerator; width >= smallest && width <= largest {
		return width
	}
	return math.NaN()
}

func readGPS(d directory) (position *GPS, noAltitude bool) {
	angle := func(tag uint16, negative string, limit float64) (float64, bool) {
		degrees, ok := d.numberAt(tag, 0)
		minutes, _ := d.numberAt(tag, 1)
		seconds, _ := d.numberAt(tag, 2)
		value := math.Abs(degrees) + math.Abs(minutes)/60 + math.Abs(seconds)/3600
		if degrees < 0 || strings.HasPrefix(strings.ToUpper(d.text(tag-1)), negative) {
			value = -value
		}
		return value, ok && math.Abs(value) <= limit
	}
	latitude, hasLatitude := angle(tagLatitude, "S", 90)
	longitude, hasLongitude := angle(tagLongitude, "W", 180)
	// Cameras without a fix write zeros.
	if !hasLatitude || !hasLongitude || latitude == 0 && longitude == 0 {
		return nil, false
	}
	altitude, hasAltitude := d.numberAt(tagAltitude, 0)
	// EXIF 3.0 has two datums: 0 and 2 are above theirs, 1 and 3 below.
	if reference := d.number(tagAltitude - 1); reference == 1 || reference == 3 {
		altitude = -math.Abs(altitude)
	}
	return &GPS{Latitude: latitude, Longitude: longitude, Altitude: altitude}, !hasAltitude
}
