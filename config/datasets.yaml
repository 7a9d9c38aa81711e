# The bundled arrays. The workflow reads them as datasets, and the CLI accepts their names as INPUT.
# docs/reference/config.md explains the keys.
datasets:
  uniform:
    uniform_sky: 200
    columns: {rms_us: 0.1, span_yr: 10, cadence_days: 28}
  galaxy:
    table: galactic_positions
    draw: 200
    columns: {rms_us: 0.1, span_yr: 10, cadence_days: 28}
  meertime:
    table: meertime_census
    columns: {span_yr: 10, cadence_days: 28}
  epta_simplified:
    table: epta_dr1
    exclude: [J1939+2134, J2033+1734]
    columns: {span_yr: 10, cadence_days: 28}
    red_noise: false
  epta_realistic:
    table: epta_dr1
    exclude: [J1939+2134, J2033+1734]
    columns: {cadence_days: 14}
    extend_yr: 5.83
  epta_cadence:
    table: epta_dr1
    exclude: [J1939+2134, J2033+1734]
    extend_yr: 5.83
  ipta:
    table: ipta_dr2
