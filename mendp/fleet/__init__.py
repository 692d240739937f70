"""From a register of units to a plan and a forecast.

A problem and a table of units in service go in. Advice for each unit, and the expected totals of each
coming period, come out. The public names are exported by `mendp.explore`. Read:

1. `assets` and `register`, with `columns`: each row as an `Asset`, with its own `Unit`. `age_columns` and
   `ages` give its present age.
2. `planning`: each distinct unit solved once.
3. `plan`: what the policy means for a unit at its present age.
4. `forecasts` and `lattice`: spending, failures and replacements, from the renewal equation.
"""
