# ALIKED and LightGlue on every pair.
extends: default
detect: {method: aliked}
describe: {method: detector}
match: {method: lightglue}
