package spelling

import (
	"strings"
	"testing"
)

func TestOnlyNearWordsAreOffered(t *testing.T) {
	valid := strings.Fields("masks map match detect max_keypoints fine_keypoints fast preset hardnet hardnet8 harrisz+")
	for wrong, want := range map[string]string{
		"prest": "preset", "fats": "fast", "Max-Keypoints": "max_keypoints", "maxKeypionts": "max_keypoints",
		"keypoints": "max_keypoints fine_keypoints", "detector": "detect", "matching": "match", "hardnet_8": "hardnet8",
		"harris": "harrisz+", "superpoint": "", "x": "", "": "", "gpu": "", strings.Repeat("map", 9999): "",
	} {
		if got := strings.Join(Near(wrong, valid), " "); got != want {
			t.Errorf("%.20s: got %q, want %q", wrong, got, want)
		}
	}
}
