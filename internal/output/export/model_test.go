package export

import (
	"bytes"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/sphere"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func lensOf(model camera.Model, width, height int, params ...float64) camera.Camera {
	c := camera.Camera{Model: model, Width: width, Height: height}
	copy(c.Params[:], params)
	return c
}

var plainLens = camera.New(camera.Pinhole, 320, 240, 200)

// starField is a model of points all around its photos, which show each as a bright
// spot on grey, and black beyond 92° off a fisheye's axis. Keypoints have 0.3 px of noise.
func starField(t *testing.T, c camera.Camera, orientation byte, names ...string) (m *sparse.Model, photos string) {
	random, photos := rand.New(rand.NewPCG(1, 2)), t.TempDir()
	noise := func(sigma float64) mat3.Vector {
		return mat3.Vector{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}.Scale(sigma)
	}
	visible := func(ray mat3.Vector) bool {
		return !c.Model.IsFisheye() || ray.Unit()[2] > -0.035
	}
	m = &sparse.Model{Cameras: []colmap.Camera{colmap.FromCamera(c, true)}}
	m.Cameras[0].ID = 7
	rays, focal := make([]mat3.Vector, c.Width*c.Height), c.Focal()
	for at := range rays {
		rays[at] = c.Ray(float64(at%c.Width), float64(at/c.Width))
	}
	const stars = 400
	for i := range stars {
		z := 1 - (2*float64(i)+1)/stars
		sin, cos := math.Sincos(2 * math.Pi * math.Phi * float64(i))
		direction := mat3.Vector{cos * math.Sqrt(1-z*z), sin * math.Sqrt(1-z*z), z}
		m.Points = append(m.Points, sparse.Point{ID: int64(i + 1), Position: direction.Scale(8 + 2*random.Float64()), Color: [3]uint8{10, 20, 30}})
	}
	for i, name := range names {
		registered := sparse.Image{ID: 2 * (i + 1), CameraID: 7, Name: name, CamFromWorld: pose.Pose{R: mat3.Rotation(noise(0.1)), T: noise(0.3)}}
		picture := image.NewGray(image.Rect(0, 0, c.Width, c.Height))
		for at := range picture.Pix {
			if visible(rays[at]) {
				picture.Pix[at] = 60
			}
		}
		for k := range m.Points {
			p := &m.Points[k]
			ray := registered.CamFromWorld.R.Apply(p.Position).Add(registered.CamFromWorld.T)
			x, y, ok := c.Pixel(ray)
			if !ok || !visible(ray) || x < 0 || y < 0 || x > float64(c.Width-1) || y > float64(c.Height-1) {
				continue
			}
			ray = ray.Unit()
			for at := max(0, int(y)-7) * c.Width; at < min(c.Height, int(y)+8)*c.Width; at++ {
				if squaredPixels := 2 * (1 - rays[at].Dot(ray)) * focal * focal; squaredPixels < 30 {
					picture.Pix[at] = uint8(60 + 190*math.Exp(-squaredPixels/4))
				}
			}
			off := noise(0.3)
			p.Track = append(p.Track, sparse.Observation{Image: int32(registered.ID), Keypoint: int32(len(registered.Keypoints))})
			registered.Keypoints = append(registered.Keypoints, sparse.Keypoint{X: x + 0.5 + off[0], Y: y + 0.5 + off[1], Point: p.ID})
		}
		m.Images = append(m.Images, registered)
		var encoded bytes.Buffer
		dbtest.Must(t, jpeg.Encode(&encoded, picture, &jpeg.Options{Quality: 98}))
		exif := "\xff\xd8\xff\xe1\x00\x22Exif\x00\x00MM\x00\x2a\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00" + string(rune(orientation)) + "\x00\x00\x00\x00\x00\x00"
		save(t, filepath.Join(photos, name), append([]byte(exif), encoded.Bytes()[2:]...))
	}
	m.Transform(2, mat3.Rotation(mat3.Vector{1, 2, 3}), mat3.Vector{5, 6, 7})
	return m, photos
}

func save(t *testing.T, path string, data []byte) {
	dbtest.Must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	dbtest.Must(t, os.WriteFile(path, data, 0o666))
}

func TestExportedPointsProjectOntoTheirKeypoints(t *testing.T) {
	dir := t.TempDir()
	for _, c := range []struct {
		name        string
		lens        camera.Camera
		orientation byte
		maxSize     int
		// The first view has this size, if it is given.
		views, width, height int
	}{
		{"pinhole", plainLens, 1, 0, 1, 320, 240},
		{"portrait", plainLens, 6, 200, 1, 150, 200},
		{"mirrored", plainLens, 7, 0, 1, 240, 320},
		{"distorted", lensOf(camera.OpenCV, 400, 300, 250, 260, 205, 144, -0.2, 0.04, 0.002, -0.001), 3, 0, 1, 0, 0},
		{"action", lensOf(camera.OpenCVFisheye, 640, 360, 250, 250, 320, 180, 0.02, -0.004), 1, 0, 3, 0, 0},
		{"fisheye", lensOf(camera.OpenCVFisheye, 700, 520, 150, 150, 352, 258, 0.02, -0.004), 1, 0, 5, 0, 0},
		{"sphere", camera.New(camera.Equirectangular, 1024, 512, 0), 1, 0, 6, 256, 256},
	} {
		m, photos := starField(t, c.lens, c.orientation, "a.jpg", "b.jpg", "c.jpg")
		_, err := WriteModel(t.Context(), m, filepath.Join(dir, c.name), Options{Formats: ModelFormats, Images: photos, MaxSize: c.maxSize})
		dbtest.Must(t, err)
		got, err := sparse.Read(filepath.Join(dir, c.name, "splat", "sparse"))
		dbtest.Must(t, err)
		if first := got.Cameras[0]; len(got.Images) != 3*c.views || c.width > 0 && (first.Width != c.width || first.Height != c.height) {
			t.Errorf("%s: %d pictures, with %+v", c.name, len(got.Images), first)
		}
		seen := slices.DeleteFunc(slices.Clone(m.Points), func(p sparse.Point) bool { return len(p.Track) < 2 })
		if len(got.Points) < len(seen)*3/4 {
			t.Errorf("%s: %d of %d points are left", c.name, len(got.Points), len(seen))
		}
	}
	script, err := filepath.Abs(filepath.Join("testdata", "read_exports.py"))
	dbtest.Must(t, err)
	output, err := exec.Command(testenv.Python(t, "pycolmap", "numpy", "cv2"), script, dir).CombinedOutput()
	if t.Logf("\n%s", output); err != nil || strings.Count(string(output), "px\n") != 14 {
		t.Error("the readers disagree:", err)
	}
	dbtest.Colmap(t, "model_converter", "--input_path", filepath.Join(dir, "sphere", "splat", "sparse", "0"), "--output_path", t.TempDir(), "--output_type", "TXT")
}

func list(t *testing.T, dir string) (names []string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func TestNamesAndMasks(t *testing.T) {
	m, photos := starField(t, plainLens, 6, "walk.mp4/1.jpg", "walk_mp4/1.jpg", "WALK_mp4_1.jpeg")
	mask := image.NewGray(image.Rect(0, 0, 320, 240))
	for at := range mask.Pix {
		if at%320 >= 80 {
			mask.Pix[at] = 255
		}
	}
	var encoded bytes.Buffer
	dbtest.Must(t, png.Encode(&encoded, mask))
	dir, masks := t.TempDir(), t.TempDir()
	save(t, filepath.Join(masks, "walk.mp4.png"), encoded.Bytes())
	_, err := WriteModel(t.Context(), m, dir, Options{Formats: ModelFormats, Images: photos, Masks: masks})
	dbtest.Must(t, err)

	transforms, err := os.ReadFile(filepath.Join(dir, "nerfstudio", transformsFile))
	dbtest.Must(t, err)
	for i, name := range []string{"walk_mp4_1", "walk_mp4_1_2", "WALK_mp4_1_3"} {
		for _, pattern := range []string{"splat/masks/%s.png", "splat/masks-openmvs/%s.mask.png", "nerfstudio/masks/%s.png"} {
			data, err := os.ReadFile(filepath.Join(dir, fmt.Sprintf(pattern, name)))
			dbtest.Must(t, err)
			got, err := png.Decode(bytes.NewReader(data))
			dbtest.Must(t, err)
			// The stored left is the upright top, and only the first photo has a mask.
			if grey := got.(*image.Gray); (grey.GrayAt(100, 79).Y == 0) != (i == 0) || grey.GrayAt(100, 80).Y != 255 {
				t.Errorf(pattern+" is wrong", name)
			}
		}
		if !bytes.Contains(transforms, []byte(`"mask_path": "masks/`+name+`.png"`)) {
			t.Errorf("no mask for %s in %s", name, transforms)
		}
	}
}

func TestViewsTakeTheMaskOfTheirSphere(t *testing.T) {
	// The sphere is masked from 30° below the horizon down.
	mask := image.NewGray(image.Rect(0, 0, 600, 300))
	copy(mask.Pix, bytes.Repeat([]byte{255}, 600*200))
	var encoded bytes.Buffer
	dbtest.Must(t, png.Encode(&encoded, mask))
	masks := t.TempDir()
	save(t, filepath.Join(masks, "a.tif.png"), encoded.Bytes())
	front := sphere.Views(camera.New(camera.Equirectangular, 600, 300, 0))[0]
	m, photos := starField(t, front.Camera, 1, front.ImageName("a.tif"))
	for _, masks := range []string{masks, filepath.Join(masks, "a.tif.png")} {
		dir := t.TempDir()
		_, err := WriteModel(t.Context(), m, dir, Options{Formats: []string{"splat"}, Images: photos, Masks: masks})
		dbtest.Must(t, err)
		data, err := os.ReadFile(filepath.Join(dir, "splat", "masks", "view_"+front.Name+"_a_tif.png"))
		dbtest.Must(t, err)
		got, err := png.Decode(bytes.NewReader(data))
		dbtest.Must(t, err)
		middle := got.Bounds().Dx() / 2
		edge := middle + int(front.Camera.Focal()*math.Tan(math.Pi/6))
		if grey := got.(*image.Gray); grey.GrayAt(middle, edge-2).Y != 255 || grey.GrayAt(middle, edge+2).Y != 0 {
			t.Errorf("%s: the mask does not start at row %d", masks, edge)
		}
	}
}

func TestExportingAgain(t *testing.T) {
	m, photos := starField(t, plainLens, 1, "a.jpg", "b.jpg")
	dir, o := t.TempDir(), Options{Formats: []string{"splat"}, Images: photos}
	splat := filepath.Join(dir, "splat")
	expect := func(problem string, pictures ...string) {
		t.Helper()
		_, err := WriteModel(t.Context(), m, dir, o)
		if (err == nil) != (problem == "") || err != nil && !strings.Contains(err.Error(), problem) {
			t.Errorf("got %v, want %q", err, problem)
		}
		if got := list(t, filepath.Join(splat, "images")); !slices.Equal(got, pictures) {
			t.Errorf("the pictures are %v, want %v", got, pictures)
		}
	}
	save(t, filepath.Join(splat, "images", "mine.jpg"), nil)
	expect("did not write", "mine.jpg")
	dbtest.Must(t, os.RemoveAll(splat))
	expect("", "a.jpg", "b.jpg")

	// A trainer's results stay. Its copy of the old points does not.
	save(t, filepath.Join(splat, "output", "trained.ply"), nil)
	save(t, filepath.Join(splat, "sparse", "0", "points3D.ply"), nil)
	m.Images[1].Name = "c.jpg"
	expect("--images", "a.jpg", "b.jpg")
	m.Images[1].Name = "../c.jpg"
	expect("outside the folder", "a.jpg", "b.jpg")
	m.Images[1].Name = "c.jpg"
	dbtest.Must(t, os.Rename(filepath.Join(photos, "b.jpg"), filepath.Join(photos, "c.jpg")))
	expect("", "a.jpg", "c.jpg")
	if kept, model := list(t, filepath.Join(splat, "output")), list(t, filepath.Join(splat, "sparse", "0")); len(kept) != 1 || len(model) != 3 {
		t.Errorf("kept %v, and the model has %v", kept, model)
	}
	m.Cameras[0].Width++
	expect("321x240", "a.jpg", "c.jpg")
}
