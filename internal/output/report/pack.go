package report

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"image/jpeg"
	"io"
	"math"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/feature"
)

// A budget bounds the page, whatever the number of photos.
type budget struct{ thumbnailBytes, keypoints, pairs, matches, points int }

// In base 64 these take 13.3, 3, 3, 6.4 and 2.1 MB.
var pageBudget = budget{thumbnailBytes: 10_000_000, keypoints: 750_000, pairs: 150_000, matches: 800_000, points: 200_000}

const (
	// A pair shows a number of matches in this range, or none.
	fewestDrawn, mostDrawn = 15, 250
	pointBytes             = 3
)

// appendPoint packs a place in a thumbnail into 12 bits an axis.
func appendPoint(dst []byte, f frame, p feature.Frame) []byte {
	quantize := func(t float64) uint32 { return uint32(math.Round(4095*max(0, min(1, t)))) & 4095 }
	u, v := f.fraction(p)
	return appendPacked(dst, quantize(u)|quantize(v)<<12)
}

func appendPacked(dst []byte, packed uint32) []byte {
	return append(dst, byte(packed), byte(packed>>8), byte(packed>>16))
}

// A photoRecord is one line of JSON in the page.
type photoRecord struct {
	Name      string      `json:"name"`
	Width     int         `json:"width"`
	Height    int         `json:"height"`
	Keypoints int         `json:"keypoints"`
	Partners  int         `json:"partners"`
	Apart     bool        `json:"apart,omitempty"`
	Place     [2]float32  `json:"place"`
	GPS       *[2]float64 `json:"gps,omitempty"`
	Aspect    float32     `json:"aspect"`
	JPEG      []byte      `json:"jpeg,omitempty"`
	Matched   []byte      `json:"matched"`
	Unmatched []byte      `json:"unmatched"`
}

// A packer writes the data of the page. It reads each pair and then each photo
// once, and holds one of them at a time.
type packer struct {
	*graph
	db        *colmap.Reader
	budget    budget
	thumbnail func(name string) (Thumbnail, error)

	matched [][]byte  // for each photo, a bit for each keypoint
	drawnOf [][]*pair // for each photo, its pairs that show matches
	// points has two for each drawn match, in the order of the pairs. Each holds
	// the index of its keypoint until that photo is read, and then its place.
	points []byte
}

// sampleMatches chooses the matches to draw, and marks all matched keypoints.
func (p *packer) sampleMatches(ctx context.Context) error {
	quota := max(fewestDrawn, min(mostDrawn, p.budget.matches/max(1, len(p.pairs))))
	kept, total := map[[2]int32]*pair{}, 0
	for i := range p.pairs {
		if k := &p.pairs[i]; total+quota <= p.budget.matches {
			k.first, k.drawn = total, min(quota, int(k.Weight))
			kept[[2]int32{k.A, k.B}] = k
			total += k.drawn
		}
	}
	p.points, p.drawnOf = make([]byte, 2*pointBytes*total), make([][]*pair, len(p.photos))
	for _, photo := range p.photos {
		p.matched = append(p.matched, make([]byte, (photo.Keypoints+7)/8))
	}
	mark := func(photo, keypoint int32) {
		p.matched[photo][keypoint/8] |= 1 << (keypoint % 8)
	}
	return p.eachVerified(ctx, p.db, func(v pair) error {
		stored, err := p.db.Pair(p.photos[v.A].ID, p.photos[v.B].ID)
		if err != nil {
			return err
		}
		for _, m := range stored.Inliers {
			mark(v.A, m.A)
			mark(v.B, m.B)
		}
		if k := kept[[2]int32{v.A, v.B}]; k != nil {
			p.drawnOf[v.A], p.drawnOf[v.B] = append(p.drawnOf[v.A], k), append(p.drawnOf[v.B], k)
			points := p.points[2*pointBytes*k.first:][:0]
			for i := range k.drawn {
				m := stored.Inliers[i*len(stored.Inliers)/k.drawn]
				points = appendPacked(appendPacked(points, uint32(m.A)), uint32(m.B))
			}
		}
		return nil
	})
}

// writePhotos writes a record for each photo, and fills in points.
func (p *packer) writePhotos(ctx context.Context, w io.Writer, mainGroup []string) error {
	cameras, err := p.db.Cameras()
	if err != nil {
		return err
	}
	cameraByID := map[int]colmap.Camera{}
	for _, camera := range cameras {
		cameraByID[camera.ID] = camera
	}
	inMainGroup := map[string]bool{}
	for _, name := range mainGroup {
		inMainGroup[name] = true
	}
	// The encoder escapes "<", so no name can close the element around it.
	encoder := json.NewEncoder(w)
	for i, place := range p.layout() {
		if err := ctx.Err(); err != nil {
			return err
		}
		record, err := p.record(i, cameraByID[p.photos[i].CameraID])
		if err != nil {
			return err
		}
		record.Place, record.Apart = [2]float32{float32(place[0]), float32(place[1])}, !inMainGroup[record.Name]
		if err := encoder.Encode(record); err != nil {
			return err
		}
	}
	return nil
}

func (p *packer) record(i int, camera colmap.Camera) (photoRecord, error) {
	photo := p.photos[i]
	picture, f := p.picture(photo.Name, camera)
	record := photoRecord{
		Name: photo.Name, Width: camera.Width, Height: camera.Height, Keypoints: photo.Keypoints,
		Partners: p.partners[i], Aspect: float32(f.width / f.height), JPEG: picture,
		Matched: []byte{}, Unmatched: []byte{},
	}
	if gps := photo.GPS; gps != nil && math.Abs(gps.Latitude) <= 90 && math.Abs(gps.Longitude) <= 360 {
		record.GPS = &[2]float64{gps.Latitude, gps.Longitude}
	}
	keypoints, err := p.db.Keypoints(photo.ID)
	if err != nil {
		return record, err
	}
	drawn := min(len(keypoints), p.budget.keypoints/len(p.photos))
	for j := range drawn {
		if k := j * len(keypoints) / drawn; p.matched[i][k/8]>>(k%8)&1 == 1 {
			record.Matched = appendPoint(record.Matched, f, keypoints[k])
		} else {
			record.Unmatched = appendPoint(record.Unmatched, f, keypoints[k])
		}
	}
	for _, k := range p.drawnOf[i] {
		points := p.points[2*pointBytes*k.first:][:2*pointBytes*k.drawn]
		at := 0
		if i != int(k.A) {
			at = pointBytes
		}
		for ; at < len(points); at += 2 * pointBytes {
			appendPoint(points[at:at], f, keypoints[int(points[at])|int(points[at+1])<<8|int(points[at+2])<<16])
		}
	}
	return record, nil
}

// picture returns a photo's thumbnail within its share of the budget. Without
// one, the points are still drawn, on an empty frame of the stored size.
func (p *packer) picture(name string, camera colmap.Camera) ([]byte, frame) {
	if p.thumbnail != nil {
		if t, err := p.thumbnail(name); err == nil {
			if size, err := jpeg.DecodeConfig(bytes.NewReader(t.JPEG)); err == nil {
				limit := p.budget.thumbnailBytes / len(p.photos)
				return fitJPEG(t.JPEG, limit), frame{t.ToStored, float64(size.Width), float64(size.Height)}
			}
		}
	}
	return nil, frame{[6]float64{1, 0, 0, 0, 1, 0}, float64(max(1, camera.Width)), float64(max(1, camera.Height))}
}

// pairBytes packs, for each pair, both photos and the inlier count in 32 bits,
// the number of drawn matches in 16 and COLMAP's label in 8.
func (p *packer) pairBytes() []byte {
	var out []byte
	for _, k := range p.pairs {
		for _, v := range []int32{k.A, k.B, k.Weight} {
			out = binary.LittleEndian.AppendUint32(out, uint32(v))
		}
		out = append(binary.LittleEndian.AppendUint16(out, uint16(k.drawn)), byte(k.config))
	}
	return out
}
