# The real data that the tests and examples use, in the folder that GRIDROUGHT_DATA names.
version: 1
datasets:
  gpcc:
    title: GPCC Full Data v2018 (DWD)
    paths: ${GRIDROUGHT_DATA:-../../shared/data}/grids/iran/gpcc_v2018_precip_monthly_2p5deg_1946-2016.nc
  era-interim-temperature:
    title: ERA-Interim (ECMWF)
    paths: ${GRIDROUGHT_DATA:-../../shared/data}/grids/iran/erainterim_t2m_monthly_1deg
  era5-andes:
    title: ERA5 (ECMWF, Copernicus Climate Change Service)
    paths: ${GRIDROUGHT_DATA:-../../shared/data}/grids/long/era5_monthly_andes_atacama
  grace-csr:
    title: GRACE and GRACE-FO, CSR RL06 (UT CSR, NASA)
    paths: ${GRIDROUGHT_DATA:-../../shared/data}/grace/csr_rl06

  # Caravan's files have no coordinates, no units and names of their own.
  caravan-germany:
    title: Caravan catchment means of ERA5-Land
    paths: ${GRIDROUGHT_DATA:-../../shared/data}/grids/long/caravan_era5land_daily/lamah_1145.nc
    location: {lat: 48.245, lon: 9.869}
    variables: &caravan
      pr: {name: total_precipitation_sum, units: mm}
      tasmax: {name: temperature_2m_max, units: degC}
      tasmin: {name: temperature_2m_min, units: degC}
      tdps: {name: dewpoint_temperature_2m_mean, units: degC}
      uas: {name: u_component_of_wind_10m_mean, units: m/s, height: 10}
      vas: {name: v_component_of_wind_10m_mean, units: m/s, height: 10}
      rsns: {name: surface_net_solar_radiation_mean, units: W/m2}
      ps: {name: surface_pressure_mean, units: kPa}
  caravan-australia:
    title: Caravan catchment means of ERA5-Land
    paths: ${GRIDROUGHT_DATA:-../../shared/data}/grids/long/caravan_era5land_daily/camelsaus_102101A.nc
    location: {lat: -12.880, lon: 142.983}
    variables: *caravan

  iran-stations:
    title: IRIMO synoptic stations, compiled by shirazipooya (GitHub)
    paths: ${GRIDROUGHT_DATA:-../../shared/data}/stations/rbsn77/monthly.csv
    metadata: ${GRIDROUGHT_DATA:-../../shared/data}/stations/rbsn77/stations.csv
  khorasan-wells:
    title: Observation wells of Razavi Khorasan, compiled by shirazipooya (GitHub)
    paths: ${GRIDROUGHT_DATA:-../../shared/data}/stations/groundwater/khorasan_wells_jalali.xlsx
