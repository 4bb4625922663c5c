# A site that loses money on every kWh.
all:
  levels_scenario: tests/data/reruns/losing-levels.toml
  base_price_per_kwh: 0
  price_per_kwh: 0.2
  energy_cost_per_kwh: 0.3
  prices_per_kwh: [0, 0.01, 0.02, 0.03]
  parking_fee_per_h: 0
  demand_charge_per_kw: 0
  days: 14
  runs: 200
  counterexample_runs: 200
pricing:
  prices_per_kwh: [0, 0.01]
choosing-prices:
  scenario: tests/data/reruns/losing-levels.toml
  supplies_kw: [1900]
going-elsewhere:
  scenario: tests/data/reruns/losing-hub.toml
