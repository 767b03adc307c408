# A real map of Iran with no account: gridrought run pipelines/iran-open.yaml --fetch
# For water storage too, add grace-mascons to the inputs and tsdi to the indices.
version: 1
title: Drought in Iran from NOAA's gauge analyses
catalogs: ../catalogs/iran.yaml
inputs: [noaa]
region: iran
calibration: 1991-2020
scale: [3, 6, 12]
e0: thornthwaite  # all that a mean temperature allows; it overstates what warming does in deserts
indices: [spi, spei]
outputs:
  folder: ../out/iran-open
