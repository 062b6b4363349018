# The default, with ALIKED and LightGlue where it falls short.
extends: default
rescue: {method: lightglue}
