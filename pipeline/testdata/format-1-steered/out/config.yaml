version: 1                     # Format of this file.
seed: 0                        # Fixes the random sampling in geometry.
masks: ""                      # Folder of masks named as in COLMAP, or one mask for all photos.

# The cameras in the database.
camera:
  grouping: auto               # Which photos share a camera; auto goes by EXIF. One of: auto, single, per_folder, per_photo.
  model: SIMPLE_RADIAL         # COLMAP's camera model. One of: SIMPLE_PINHOLE, PINHOLE, SIMPLE_RADIAL, RADIAL, OPENCV, OPENCV_FISHEYE, FULL_OPENCV, FOV, SIMPLE_RADIAL_FISHEYE, RADIAL_FISHEYE, THIN_PRISM_FISHEYE.
  params: []                   # The model's parameters, as COLMAP orders them. Empty takes the focal length from EXIF.

# Pixels to keypoints.
detect:
  method: harrisz+             # One of: harrisz+, harrisz, dog.
  max_keypoints: 200           # The most keypoints in a photo.
  max_size: 2048               # Photos with a longer side are reduced to this many pixels. 0 keeps the full size.
  coarse_to_fine: false        # Match reduced photos, then full-size keypoints under that geometry.
  fine_keypoints: 30000        # The most full-size keypoints, with coarse_to_fine.
  patch_radius: 15             # Half the side of a patch, in units of the keypoint's scale.
  rank_by_response: true       # Change 1: the strongest corners first, not the coarsest.
  uniform_ranking: true        # Change 2: spread the keypoints over the photo.
  finer_scales: true           # Change 3: scales from 1 to 4, not 2.8 to 16. Changes 5 to 7 need it.
  color_mask: true             # Change 4: find edges in colour as well as in grey.
  scale_floor: true            # Change 5: describe the finest corners one scale up.
  remove_duplicates: true      # Change 6: merge coinciding corners of the two finest scales.
  doubling: true               # Search the finest scales in a photo of twice the size (change 7).

# The affine shape of each keypoint's patch.
shape:
  method: tiepoint             # One of: tiepoint, affnet, harris, none.

# How turned photos are matched.
orient:
  method: auto                 # One of: auto, upright, orinet, gradient.
  min_support: 0               # A pair is left early if fewer matches than this agree in the vote on its rotation.

# Patches to descriptors.
describe:
  method: tiepoint             # One of: tiepoint, hardnet8, hardnet, desdis, rootsift, onnx.

# Which photos are matched with which.
pairs:
  method: auto                 # One of: auto, exhaustive, sequential, spatial, retrieval, file, none.
  per_photo: 25                # The most pairs, divided by the number of photos. All pairs are matched if they fit.

# Descriptors to tentative matches.
match:
  method: fginn                # One of: fginn, nnr, mutual, blob.
  ratio: 0.95                  # The largest ratio of a match's distance to its rival's.
  direction: both              # From which photo the ratio test must pass. One of: both, either, one_way.
  radius: 10                   # Pixels within which a keypoint is no rival of a match.

# Filters on the tentative matches, in order: dtm, adalam.
filter: []

# Tentative matches to a verified pair.
geometry:
  method: auto                 # One of: auto, degensac, homography, none.
  max_error: 0                 # The Sampson distance, in working pixels, that the model is fitted to. With auto, 0 follows the photos' size.
  keep_error: 0                # The distance up to which a match is stored. 0 follows max_error.
  max_samples: 4000            # Sampling stops here at the latest.
  min_inliers: 15              # The fewest inliers that verify a pair.
  coherence: true              # Use only matches that their neighbours agree with.
  reject_repeats: true         # Drop matches between two copies of a repeated pattern.
  prosac: true                 # Sample the best matches first.
  sprt: true                   # Stop scoring a model as soon as it is clearly bad.
  plane_test: true             # Look off a dominant plane for the matches that fix the epipoles.
  refine: true                 # Minimise the Sampson error itself.
  camera_prior: true           # Prefer geometries that ordinary cameras can make.
  distortion: true             # Allow for lenses that bend lines. Needs refine and camera_prior.
  use_focal: true              # Use known focal lengths, where the matches agree with them.
  guided: true                 # Search for more matches near the epipolar lines.
  reject_weak: true            # Refuse pairs whose support could be chance or a look-alike.
  reject_overlays: true        # Ignore watermarks and date stamps.

# Use of the machine.
runtime:
  provider: cpu                # Where ONNX Runtime runs the networks. One of: cpu, cuda, coreml.
  memory: 0                    # MiB for the photos being extracted; fewer workers run if need be. 0 is 3/4 of what is free.
