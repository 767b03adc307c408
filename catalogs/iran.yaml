# Where your downloads are, and where they come from. Paths start at this file's folder.
version: 1
datasets:
  era5:
    # Hourly data, daily statistics or monthly means; NetCDF, GRIB or zip. docs/inputs.md says what to ask for.
    title: ERA5 (ECMWF, Copernicus Climate Change Service)
    product: era5
    paths: ../data/era5
    fetch: {cds: monthly}  # for `gridrought fetch`; or daily, or hourly, into an empty folder
  era5-land:
    title: ERA5-Land (ECMWF, Copernicus Climate Change Service)
    product: era5-land
    paths: ../data/era5-land
    fetch: {cds: monthly}  # or hourly
  era-interim:
    title: ERA-Interim (ECMWF)
    product: era-interim
    paths: ../data/era-interim

  # These need no account.
  era5-cloud:
    # Every hour of it is one global field, so a year costs over 100 GB of traffic: for a machine in Google's cloud.
    title: ERA5 (ECMWF, Copernicus Climate Change Service), from ARCO-ERA5 (Google Research)
    product: era5
    paths: ../data/era5-cloud
    fetch: {zarr: "gs://gcp-public-data-arco-era5/ar/full_37-1h-0p25deg-chunk-1.zarr-v3"}
  noaa:
    # Gauges and stations at 0.5 degrees, by month, from 1948 to the present.
    title: PREC/L and GHCN-CAMS (NOAA CPC), provided by NOAA PSL
    paths: ../data/noaa
    fetch:
      urls:
        pr: https://downloads.psl.noaa.gov/Datasets/precl/0.5deg/precip.mon.mean.0.5x0.5.nc
        tas: https://downloads.psl.noaa.gov/Datasets/ghcncams/air.mon.mean.nc
  grace-mascons:
    title: GRACE and GRACE-FO, CSR RL06.3 mascons (UT CSR, NASA)
    paths: ../data/grace-mascons
    fetch:
      urls:
        twsa:
          - https://download.csr.utexas.edu/outgoing/grace/RL0603_mascons/CSR_GRACE_GRACE-FO_RL0603_Mascons_all-corrections.nc
          - https://download.csr.utexas.edu/outgoing/grace/RL0603_mascons/CSR_GRACE_GRACE-FO_RL06_Mascons_v02_LandMask.nc
