# ALIKED and LightGlue on every pair.
extends: default
detect: {method: aliked}
describe: {method: detector}
match: {method: lightglue}
# LightGlue judges each match by its neighbours itself.
geometry: {coherence: false}
