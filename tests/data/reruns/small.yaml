# A very small site: about seven cars a day.
all:
  arrivals_per_h: 0.3
  levels_scenario: tests/data/reruns/small-levels.toml
  deadline_scenario: tests/data/reruns/small-deadline.toml
  driver_kwh: 7
  driver_stay_h: 1
  hub_arrivals_per_h: 0.3
  arrivals_by_hour: [0, 0, 0, 0, 0, 0, 0.1, 0.3, 1, 0.5, 0.2, 0.1, 0.1, 0.1, 0.1, 0.2, 0.4, 0.3, 0.1, 0, 0, 0, 0, 0]
  spots: 1
  levels_spots: 1
  deadline_spots: 1
  mean_cars: 1
  queue_places: 1
  growths: [0.01]
  night_discounts: [0.01]
  arrival_rates: [0.1, 0.3, 0.5]
  power_kw: 50
  runs: 200
  counterexample_runs: 200
choosing-prices:
  scenario: tests/data/reruns/small-levels.toml
  roomy_spots: 10
  roomy_power_kw: 250
  supplies_kw: [300]
stated-inputs:
  charger_kw: 3.3
real-data:
  charger_kw: 3.3
going-elsewhere:
  scenario: tests/data/reruns/small-hub.toml
