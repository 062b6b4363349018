# No networks, so no ONNX Runtime.
extends: default
detect: {patch_radius: 12, scale_floor: true}
shape: {method: none}
describe: {method: rootsift}
