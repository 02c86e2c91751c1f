# A 12 m by 8 m house, drawn for Outbid.
image: map.png
resolution: 0.05
origin: [-0.3, -0.3, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
