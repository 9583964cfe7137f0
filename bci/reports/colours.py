"""Colour-blind safe colours (Okabe and Ito 2008), the same in every window and figure."""

LEFT = "#0072B2"
RIGHT = "#E69F00"
GOOD = "#009E73"
BAD = "#D55E00"
ACCENT = "#CC79A7"
NEUTRAL = "#777777"
