"""What linked tasks and plans share: one model of batteries, storage and budgets."""
