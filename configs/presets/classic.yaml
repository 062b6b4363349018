# No networks, so no ONNX Runtime.
extends: default
detect: {patch_radius: 12, scale_floor: true, max_keypoints: 8000, doubling_below: 0}
shape: {method: none}
describe: {method: rootsift}
