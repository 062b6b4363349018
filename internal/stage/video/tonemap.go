package video

import "math"

// toneMap takes HDR (ITU-R BT.2100) to BT.709. Its curve is fixed, so that a
// surface looks the same in every frame.
type toneMap struct {
	// light is that of a signal from 0 to 1, with diffuse white at 1.
	light [1024]float32
	// encoded is indexed by the square root of light, which spares the shadows.
	encoded   [2048]uint8
	wideGamut bool
}

// brightest is the light that becomes 255: 1,000 cd/m² over a diffuse white of 203 (ITU-R BT.2408).
const brightest = 1000.0 / 203

// newToneMap returns nil for standard dynamic range.
func newToneMap(s stream) *toneMap {
	var toLight func(signal float64) float64
	switch s.Transfer {
	case "smpte2084":
		toLight = lightOfPQ
	case "arib-std-b67":
		toLight = lightOfHLG
	default:
		return nil
	}
	t := &toneMap{wideGamut: s.Primaries != "bt709"}
	for i := range t.light {
		t.light[i] = float32(toLight(float64(i) / float64(len(t.light)-1)))
	}
	for i := range t.encoded {
		root := float64(i) / float64(len(t.encoded)-1)
		const displayGamma = 2.4
		t.encoded[i] = uint8(255*math.Pow(compress(brightest*root*root), 1/displayGamma) + 0.5)
	}
	return t
}

// compress leaves shadows and midtones as they are, and fits the rest below 1
// with Reinhard's curve.
func compress(light float64) float64 {
	const knee = 0.4
	const white = (brightest - knee) / (1 - knee)
	if light <= knee {
		return light
	}
	over := (light - knee) / (1 - knee)
	return knee + (1-knee)*over*(1+over/(white*white))/(1+over)
}

func lightOfPQ(signal float64) float64 {
	const m1, m2, c1, c2, c3 = 2610.0 / 16384, 2523.0 / 32, 3424.0 / 4096, 2413.0 / 128, 2392.0 / 128
	power := math.Pow(signal, 1/m2)
	return 10 * brightest * math.Pow(max(power-c1, 0)/(c2-c3*power), 1/m1)
}

// lightOfHLG applies the system gamma of a 1,000 cd/m² display to each channel.
func lightOfHLG(signal float64) float64 {
	const a, b, c, systemGamma = 0.17883277, 0.28466892, 0.55991073, 1.2
	scene := signal * signal / 3
	if signal > 0.5 {
		scene = (math.Exp((signal-c)/a) + b) / 12
	}
	return brightest * math.Pow(scene, systemGamma)
}

func (t *toneMap) apply(red, green, blue float64) (uint8, uint8, uint8) {
	r, g, b := t.lightOf(red), t.lightOf(green), t.lightOf(blue)
	if t.wideGamut {
		r, g, b = 1.6605*r-0.5876*g-0.0728*b, -0.1246*r+1.1329*g-0.0083*b, -0.0182*r-0.1006*g+1.1187*b
	}
	return t.encode(r), t.encode(g), t.encode(b)
}

func (t *toneMap) lightOf(signal float64) float32 {
	const last = len(t.light) - 1
	return t.light[min(max(int(signal*float64(last)+0.5), 0), last)]
}

func (t *toneMap) encode(light float32) uint8 {
	const last = len(t.encoded) - 1
	if light <= 0 {
		return 0
	}
	return t.encoded[min(int(math.Sqrt(float64(light)*(1/brightest))*float64(last)+0.5), last)]
}
