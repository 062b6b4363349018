package photo

import (
	"cmp"
	"encoding/xml"
	"io"
	"strings"
)

// Namespaces of XMP.
const (
	panoramaSpace  = "http://ns.google.com/photos/1.0/panorama/"
	auxiliarySpace = "http://ns.adobe.com/exif/1.0/aux/"
)

// xmpProperties returns the simple properties of a packet, which may be written
// as attributes or as elements. Of a damaged packet it returns the start.
func xmpProperties(packet io.Reader) map[xml.Name]string {
	const longest = 1 << 18 // Editors append their history and depth maps.
	properties := map[xml.Name]string{}
	decoder := xml.NewDecoder(io.LimitReader(packet, longest))
	var element xml.Name
	for {
		token, err := decoder.Token()
		if err != nil {
			return properties
		}
		switch token := token.(type) {
		case xml.StartElement:
			element = token.Name
			for _, attribute := range token.Attr {
				properties[attribute.Name] = strings.TrimSpace(attribute.Value)
			}
		case xml.CharData:
			properties[element] = strings.TrimSpace(string(token))
		case xml.EndElement:
			element = xml.Name{}
		}
	}
}

// readXMP adds what EXIF cannot say, or what an editor has moved out of it.
func readXMP(packet io.Reader, info *Info) {
	properties := xmpProperties(packet)
	auxiliary := func(name string) string { return properties[xml.Name{Space: auxiliarySpace, Local: name}] }
	info.Serial = cmp.Or(info.Serial, serial(auxiliary("SerialNumber")))
	info.LensSerial = cmp.Or(info.LensSerial, serial(auxiliary("LensSerialNumber")))
	info.LensModel = cmp.Or(info.LensModel, auxiliary("Lens"))

	panorama := func(name string) string { return properties[xml.Name{Space: panoramaSpace, Local: name}] }
	if !strings.EqualFold(panorama("ProjectionType"), "equirectangular") {
		return
	}
	uncropped := func(side string) bool {
		shown, full := panorama("CroppedAreaImage"+side+"Pixels"), panorama("FullPano"+side+"Pixels")
		return shown == "" || full == "" || shown == full
	}
	// A view cut from a sphere may keep its tags, so the shape must agree. Resizing
	// rounds each side.
	excess := info.Width - 2*info.Height
	if uncropped("Width") && uncropped("Height") && excess >= -2 && excess <= 2 {
		info.Equirectangular, info.Focal = true, 0
	}
}
