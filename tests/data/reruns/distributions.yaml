# Drivers with no uniform distribution, some of whom come only to charge.
all:
  energy_kwh: { distribution: lognormal, median: 25, sigma: 0.6, low: 1, high: 100 }
  impatience_per_h: { distribution: empirical, values: [0, 3.1, 9.3, 21], weights: [1, 3, 3, 1] }
  desired_stay_h: { distribution: normal, mean: 2, sd: 1, low: 0.25, high: 5, zero_share: 0.2 }
  deadline_stay_h: 1.5
  days: 14
  runs: 200
  counterexample_runs: 200
  arrival_rates: [10, 20]
choosing-prices:
  supplies_kw: [1900]
