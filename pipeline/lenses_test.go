package pipeline

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

func truePose(s *synth.Scene, a, b int) pose.Pose {
	fromWorld := func(c synth.Camera) pose.Pose {
		vector := func(v r3.Vec) mat3.Vector { return mat3.Vector{v.X, v.Y, v.Z} }
		r := mat3.FromRows(vector(c.Right), vector(c.Down), vector(c.Forward))
		return pose.Pose{R: r, T: r.Apply(vector(c.Centre)).Scale(-1)}
	}
	return pose.Relative(fromWorld(s.Cameras[a]), fromWorld(s.Cameras[b]))
}

// storedPoseError is that of the essential matrix of two images, in degrees.
func storedPoseError(db *colmap.Reader, a, b int, truth pose.Pose) float64 {
	pair, images, cameras := must(db.Pair(a, b)), must(db.Images()), must(db.Cameras())
	lensA, lensB := must(cameras[images[a-1].CameraID-1].Projection()), must(cameras[images[b-1].CameraID-1].Projection())
	var rays []pose.Rays
	for _, p := range matchedPoints(must(db.Keypoints(a)), must(db.Keypoints(b)), pair.Inliers) {
		rays = append(rays, pose.Rays{lensA.Ray(p[0], p[1]), lensB.Ray(p[2], p[3])})
	}
	if pair.Config != colmap.Calibrated {
		return math.Inf(1)
	}
	found, _ := pose.FromEssential(pair.E, rays)
	return pose.Error(found, truth)
}

func TestAFisheyeWithoutTagsIsFound(t *testing.T) {
	scene := synth.CircularFisheye(1, 4, 480, 200)
	job, notes := newJob(t, scene, "detect.max_keypoints=1200"), &recorder{}
	job.Progress = notes
	if summary := mustRun(t, job); !summary.Verdict.WillMap || !strings.Contains(strings.Join(notes.notes, ""), "fisheye lens") {
		t.Errorf("%q, %q", summary.Verdict.Lines, notes.notes)
	}
	db := dbtest.Open(t, databaseOf(job))
	cameras := must(db.Cameras())
	if len(cameras) != 1 || camera.Model(cameras[0].Model) != camera.RadialFisheye || math.Abs(cameras[0].Params[0]/scene.Cameras[0].Focal-1) > 0.02 {
		t.Fatalf("got %v", cameras)
	}
	if err := storedPoseError(db, 1, 3, truePose(scene, 0, 2)); err > 1 {
		t.Errorf("the pose is %.2f° off", err)
	}
	lens := must(cameras[0].Projection())
	for _, p := range matchedPoints(must(db.Keypoints(1)), must(db.Keypoints(2)), must(db.Pair(1, 2)).Inliers) {
		if min(lens.Ray(p[0], p[1])[2], lens.Ray(p[2], p[3])[2]) <= 0 {
			t.Fatalf("COLMAP cannot project the inlier %v", p)
		}
	}

	job.Out = t.TempDir()
	require(t, job.Config.Set("camera.model=SIMPLE_RADIAL"))
	mustRun(t, job)
	if model := must(dbtest.Open(t, databaseOf(job)).Cameras())[0].Model; model != colmap.SimpleRadial {
		t.Errorf("camera.model did not overrule %v", model)
	}
}

func TestDistortionIsUsedIfGivenAndElseStartsTheCamera(t *testing.T) {
	lens := camera.New(camera.SimpleRadial, 640, 480, 560)
	lens.Params[3] = -0.13
	scene := synth.Rooftops(1, 4, lens)
	job := newJob(t, scene, "detect.max_keypoints=1500", "camera.grouping=single")
	mustRun(t, job)
	// The focal length may be a guess, so the coefficients are compared in pixels.
	c := must(dbtest.Open(t, databaseOf(job)).Cameras())[0]
	if ratio := c.Params[3] / c.Params[0] / c.Params[0] / (-0.13 / 560 / 560); c.Model != colmap.SimpleRadial || math.Abs(ratio-1) > 0.25 {
		t.Errorf("got %v, %.2f times the true distortion", c, ratio)
	}

	job.Out = t.TempDir()
	require(t, job.Config.Set("camera.params=[560, 320, 240, -0.13]"))
	mustRun(t, job)
	if err := storedPoseError(dbtest.Open(t, databaseOf(job)), 1, 3, truePose(scene, 0, 2)); err > 0.5 {
		t.Errorf("the pose is %.2f° off", err)
	}
}

func TestSpheresAreKnownByTheirMatchesAndCutIntoViews(t *testing.T) {
	scene := synth.Rooftops(1, 3, camera.New(camera.Equirectangular, 800, 400, 0))
	job := newJob(t, scene, "detect.max_keypoints=1500")
	for _, job.Phase = range []Phase{PhaseExtract, PhasePairs, PhaseMatch, PhaseMerge} {
		mustRun(t, job)
	}
	job.Phase = ""
	stated := job
	stated.Out, stated.Config = t.TempDir(), quickConfig(t, "detect.max_keypoints=1500", "camera.model=EQUIRECTANGULAR")
	mustRun(t, stated)
	dbtest.RequireSame(t, databaseOf(job), databaseOf(stated))
	if err := storedPoseError(dbtest.Open(t, databaseOf(stated)), 1, 3, truePose(scene, 0, 2)); err > 1 {
		t.Errorf("the pose is %.2f° off", err)
	}

	job.NoReport = false
	require(t, job.Config.Set("camera.spheres=cut"))
	if summary := mustRun(t, job); summary.Pairs.Matched > 0 || !summary.Verdict.WillMap {
		t.Errorf("got %+v, %q", summary, summary.Verdict.Lines)
	}
	db := must(colmap.Open(databaseOf(job)))
	images, rigs := must(db.Images()), must(db.Rigs())
	if len(images) != 18 || len(rigs) != 1 || len(rigs[0].Frames) != 3 || images[17].Name != "view_down/0002.jpg" {
		t.Fatalf("got %v, %v", images, rigs)
	}
	front := truePose(scene, 0, 2)
	down := pose.FromQuaternion(rigs[0].Sensors[5].FromRig.Rotation)
	if err := storedPoseError(db, 6, 18, pose.Pose{R: down.Mul(front.R).Mul(down.T()), T: down.Apply(front.T)}); err > 1 {
		t.Errorf("the pose of two views is %.2f° off", err)
	}
	lens := must(must(db.Cameras())[1].Projection())
	require(t, db.Close())
	direct := scene.Cameras[0]
	direct.Lens, direct.Focal, direct.Width, direct.Height = lens, lens.Focal(), lens.Width, lens.Height
	direct.Right, direct.Forward = r3.Scale(-1, direct.Forward), direct.Right
	scene.Cameras = append(scene.Cameras, direct)
	cut, rendered := must(photo.Load(filepath.Join(job.ImagePath(), "view_right/0000.jpg"), photo.Options{})).Image, scene.Render(3)
	difference := 0.0
	for i, v := range rendered.Pix {
		difference += math.Abs(float64(v)-float64(cut.Pix[i])) / float64(len(cut.Pix))
	}
	if difference > 5 {
		t.Errorf("a view differs from one that is rendered directly by %.1f grey levels", difference)
	}

	require(t, job.Config.Set("camera.spheres=whole"))
	if mustRun(t, job); job.ImagePath() != job.Images {
		t.Error("the views outlived their database")
	}
}

func TestARigFileGivesRigsFramesAndPairs(t *testing.T) {
	const instants = 4
	scene := smallScene(instants)
	for i := range instants {
		left := &scene.Cameras[i]
		right := *left
		left.Name, right.Name = fmt.Sprintf("left/%d.jpg", 8+i), fmt.Sprintf("right/%d.jpg", 8+i)
		right.LookAt(r3.Add(left.Centre, r3.Scale(0.3, left.Right)), r3.Add(left.Centre, r3.Scale(3, left.Forward)))
		right.Down, right.Right = left.Down, r3.Cross(left.Down, right.Forward)
		scene.Cameras = append(scene.Cameras, right)
	}
	file := filepath.Join(t.TempDir(), "rig_config.json")
	const calibration = `"camera_model_name": "PINHOLE", "camera_params": [352, 352, 160, 120]`
	const text = `[{"cameras": [{"image_prefix": "right/", ` + calibration + `}, {"image_prefix": "left/", "ref_sensor": true, ` + calibration + `}]}]`
	require(t, os.WriteFile(file, []byte(text), 0o666))
	job := newJob(t, scene, "camera.rig="+file, "pairs.method=sequential", "pairs.overlap=1", "pairs.loops=0")
	mustRun(t, job)
	db := dbtest.Open(t, databaseOf(job))
	rigs := must(db.Rigs())
	if len(rigs) != 1 || len(rigs[0].Frames) != instants || !slices.Equal(rigs[0].Frames[0], []int{1, 5}) || rigs[0].Sensors[1].FromRig == nil {
		t.Fatalf("got %+v", rigs)
	}
	found := rigs[0].Sensors[1].FromRig
	if err := pose.Error(pose.Pose{R: pose.FromQuaternion(found.Rotation), T: found.Translation}, truePose(scene, 0, instants)); err > 3 || found.Translation[0] > 0 {
		t.Errorf("the right camera's pose, %v, is %.1f° off", found, err)
	}
	// left/10.jpg is image 1, and right/9.jpg image 8.
	if len(must(db.Pair(1, 8)).Inliers) == 0 {
		t.Error("neighbouring instants are not paired")
	}

	require(t, os.WriteFile(file, []byte(strings.Replace(text, "right/", "Right/", 1)), 0o666))
	job.Out = filepath.Join(t.TempDir(), "out")
	if _, err := Run(context.Background(), job); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), `"Right/"`) {
		t.Errorf("got %v", err)
	}
}
