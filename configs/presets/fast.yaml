# The least time that still maps ordinary photo sets.
extends: default
detect: {max_keypoints: 2500, max_size: 1280, doubling: false, doubling_below: 0}
pairs: {enough: 4}
