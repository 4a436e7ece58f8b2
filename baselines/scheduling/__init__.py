"""What linked tasks and plans share: one model of batteries, storage and budgets.

A *slot* is a satellite at a step, and a schedule is the set of slots that are used. With N
satellites, satellite j at step s is the slot s × N + j.

- `reserves` says how a battery or a store empties and fills.
- `limits` adds the budgets, and says whether a use fits into a schedule.
- `rounding` turns a relaxation's scores into a schedule that fits.
- `slot_rows` and `run_rows` state the same limits as rows of a linear programme. The first suits a
  few slots scattered over a long horizon, and the second a variable for every slot.
- `prices` says what a use costs the steps that follow.
"""
