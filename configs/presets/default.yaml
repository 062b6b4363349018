# The best accuracy for its cost, with the embedded networks.
detect: {method: harrisz+, patch_radius: 15, scale_floor: false, max_keypoints: 6700, doubling_below: 900}
shape: {method: tiepoint}
orient: {method: auto}
describe: {method: tiepoint}
pairs: {method: auto}
match: {method: fginn, ratio: 0.95}
geometry: {method: auto}
graph: {method: auto}
tracks: {method: auto}
