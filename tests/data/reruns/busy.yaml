# A very busy site: fifteen times the paper's traffic.
all:
  arrivals_per_h: 300
  levels_scenario: tests/data/reruns/busy-levels.toml
  deadline_scenario: tests/data/reruns/busy-deadline.toml
  driver_kwh: 100
  driver_stay_h: 0
  hub_arrivals_per_h: 60
  arrivals_by_hour: [0, 0, 0, 0, 0, 0, 75, 300, 600, 450, 225, 150, 150, 150, 150, 225, 375, 300, 150, 75, 30, 0, 0, 0]
  mean_cars: 5000
  growths: [15]
  night_discounts: [0.3, 0.12, 0.2]
  arrival_rates: [200, 300, 400]
  power_kw: 20000
  days: 7
  runs: 100
  counterexample_runs: 200
choosing-prices:
  scenario: tests/data/reruns/busy-levels.toml
  roomy_spots: 1100
  roomy_power_kw: 19000
  supplies_kw: [21000]
stated-inputs:
  charger_kw: 19
real-data:
  charger_kw: 19
going-elsewhere:
  scenario: tests/data/reruns/busy-hub.toml
# Sharing power costs time for each car that is charging, so this chapter has fewer.
# The section also reaches sharing-power and queues.
prices-or-control:
  queue_places: 40
  levels_scenario: tests/data/reruns/crowded-levels.toml
