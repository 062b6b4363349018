package video

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestEveryKindOfVideoGivesItsTruePictures(t *testing.T) {
	const toHDR = "-vf format=gbrp,zscale=tin=bt709:pin=bt709:min=gbr:rin=full:npl=203:p=bt2020:m=bt2020nc:r=limited:t="
	const hdrTags = ",format=yuv420p10le -color_primaries bt2020 -colorspace bt2020nc -color_trc "
	for _, c := range []struct {
		name, options string
		width, height int
		// limit is in grey levels. Halving the chroma alone costs about 2.
		limit float64
		place func(x, y int) (int, int)
	}{
		{"-i http:%03d 'a'.mp4", "-pix_fmt yuv420p" + h264, 256, 144, 3, inPlace},
		{"bt709.mkv", "-vf scale=out_color_matrix=bt709 -colorspace bt709 -pix_fmt yuv420p" + h264, 256, 144, 3, inPlace},
		{"full-range.avi", "-c:v mjpeg -q:v 1 -pix_fmt yuvj422p", 256, 144, 4, inPlace},
		{"full-range-10-bit.mkv", "-vf scale=out_range=pc -color_range pc -pix_fmt yuv420p10le" + h264, 256, 144, 3, inPlace},
		{"odd-rgb.mov", "-vf crop=255:143:0:0 -c:v png", 255, 143, 3, inPlace},
		{"variable-rate.mp4", "-vf settb=1/90000,setpts='if(lt(N,12),N*300,N*20000)' -vsync passthrough -enc_time_base 1/90000 -pix_fmt yuv420p" + h264, 256, 144, 3, inPlace},
		{"anamorphic.mts", "-vf scale=192:144,setsar=4/3 -pix_fmt yuv420p" + h264, 256, 144, 5, inPlace},
		{"interlaced.mp4", "-vf setfield=tff -flags +ildct -pix_fmt yuv420p" + h264, 256, 144, 6, inPlace},
		{"letterbox.mp4", "-vf pad=256:192:0:24 -pix_fmt yuv420p" + h264, 256, 140, 3.5, func(x, y int) (int, int) { return x, y + 2 }},
		{"pillarbox.mp4", "-vf pad=400:144:72:0 -pix_fmt yuv420p" + h264, 252, 144, 3.5, func(x, y int) (int, int) { return x + 2, y }},
		// The tone curve dims what is brighter than 174.
		{"pq.mp4", toHDR + "smpte2084" + hdrTags + "smpte2084" + h264, 256, 144, 7, inPlace},
		{"hlg.mov", toHDR + "arib-std-b67" + hdrTags + "arib-std-b67" + h264, 256, 144, 7, inPlace},
	} {
		t.Run(c.name, func(t *testing.T) {
			result, dir := extract(t, encodePan(t, c.name, c.options), NewOptions())
			if result.Problem != "" || result.Decoded != panFrames || len(result.Frames) < 5 || len(result.Frames) > 7 ||
				result.Width != c.width || result.Height != c.height {
				t.Fatalf("%+v", result)
			}
			if d := difference(t, dir, result.Frames[3], c.place); d > c.limit {
				t.Errorf("off by %.1f grey levels", d)
			}
		})
	}
}

func TestTheRotationTagIsHonoured(t *testing.T) {
	path := encodePan(t, "phone.mp4", "-pix_fmt yuv420p"+h264)
	data, err := os.ReadFile(path)
	require(t, err)
	// The track's matrix becomes a quarter turn clockwise, as a phone held upright writes it.
	const one, minusOne, zero, matrixOffset = "\x00\x01\x00\x00", "\xff\xff\x00\x00", "\x00\x00\x00\x00", 44
	copy(data[strings.LastIndex(string(data), "tkhd")+matrixOffset:], zero+one+zero+minusOne+zero)
	require(t, os.WriteFile(path, data, 0o644))
	result, dir := extract(t, path, NewOptions())
	if result.Width != testHeight || result.Height != testWidth {
		t.Fatalf("%+v", result)
	}
	if d := difference(t, dir, result.Frames[1], func(x, y int) (int, int) { return y, testHeight - 1 - x }); d > 3 {
		t.Errorf("off by %.1f grey levels", d)
	}
}

func TestBadVideosGiveTheirReasonAndWhatCanBeRead(t *testing.T) {
	whole := encodePan(t, "whole.mp4", "-pix_fmt yuv420p -movflags +faststart"+h264)
	data, err := os.ReadFile(whole)
	require(t, err)
	folder := filepath.Dir(whole)
	for name, content := range map[string]string{
		"short.mp4": string(data[:len(data)*5/6]), "headless.mp4": string(data[len(data)/2:]), "empty.mp4": "",
		"playlist.mp4": "ffconcat version 1.0\nfile whole.mp4\n",
	} {
		require(t, os.WriteFile(filepath.Join(folder, name), []byte(content), 0o644))
	}
	ffmpeg(t, nil, "-f lavfi -i anullsrc=d=0.1 -t 0.1", filepath.Join(folder, "sound.mp4"))
	ffmpeg(t, nil, "-f lavfi -i color=black:s=64x64:d=0.2", filepath.Join(folder, "black.mp4"))
	ffmpeg(t, nil, "-f lavfi -i color=black:s=32x32:d=0.2", filepath.Join(folder, "tiny.mp4"))
	for name, reason := range map[string]string{
		"short.mp4": "cut short", "headless.mp4": "not a video that ffmpeg can read", "empty.mp4": "is empty", "playlist.mp4": "playlist",
		"sound.mp4": "no picture", "black.mp4": "blank", "tiny.mp4": "too few",
	} {
		result, dir := extract(t, filepath.Join(folder, name), NewOptions())
		if !strings.Contains(result.Problem, reason) || strings.Contains(result.Problem, folder) || (len(result.Frames) >= 3) != (name == "short.mp4") {
			t.Errorf("%s: %+v", name, result)
		}
		for _, number := range result.Frames {
			if d := difference(t, dir, number, inPlace); d > 3 {
				t.Errorf("%s: frame %d is off by %.1f grey levels", name, number, d)
			}
		}
	}
}

func TestAKilledDecoderIsNotBlamedOnTheVideo(t *testing.T) {
	f, path := installed(t), encodePan(t, "a.mp4", h264)
	f.ffmpeg = filepath.Join(t.TempDir(), "ffmpeg")
	require(t, os.WriteFile(f.ffmpeg, []byte("#!/bin/sh\necho short of memory >&2\nkill -9 $$\n"), 0o755))
	cache := NewCache(t.TempDir(), NewOptions())
	if entry, err := cache.Get(context.Background(), f, path, 1, nil); err == nil {
		t.Errorf("%+v", entry)
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	if _, err := cache.Get(ctx, installed(t), path, 1, func(float64) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelling gave %v", err)
	}
	if _, found := cache.Find(path); found {
		t.Error("unfinished work was kept")
	}
}

func TestTheCacheDecodesOnlyWhatIsMissing(t *testing.T) {
	path, o := encodePan(t, "a.mp4", h264), NewOptions()
	o.MaxFrames = 4
	cache := NewCache(t.TempDir(), o)
	get := func(wantDecoding bool) Entry {
		t.Helper()
		decoded := false
		entry, err := cache.Get(context.Background(), installed(t), path, 1, func(float64) { decoded = true })
		if err != nil || decoded != wantDecoding || len(entry.Frames) != 4 {
			t.Fatalf("decoded: %v; %+v, %v", decoded, entry, err)
		}
		return entry
	}
	first := get(true)
	require(t, os.Rename(path, path+".mov"))
	path += ".mov"
	require(t, cache.Prune([]string{get(false).Key}))
	if _, found := cache.Find(path); !found {
		t.Error("pruning lost the entry")
	}
	require(t, os.Remove(cache.FramePath(first.Key, FileName(first.Frames[1]))))
	if again := get(true); !slices.Equal(again.Frames, first.Frames) {
		t.Errorf("chose %v, then %v", first.Frames, again.Frames)
	}
}
