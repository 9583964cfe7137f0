"""Limits on outside input, each well above real use."""

MAX_CHANNELS = 2048
MIN_SFREQ = 100.0
MAX_DECODED_SFREQ = 5000.0
MAX_SFREQ = 50_000.0
#: A sample beyond this, in any unit, is damage and counts as lost.
LARGEST_SAMPLE = 1e20
MAX_MARKER_CHARS = 4096
MAX_MARKERS_PER_S = 1000
MAX_MODEL_BYTES = 32 * 2**20
MAX_XDF_CHUNK_BYTES = 256 * 2**20
MAX_HEADER_BYTES = 8 * 2**20
MAX_SETTINGS_BYTES = 2**20
