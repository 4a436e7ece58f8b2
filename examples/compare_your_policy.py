"""Compare a policy of your own with the baselines, on the same episodes."""

import baselines


class BestGainPerCost:
    """Any object with `predict` will do. This one speaks action_mode="scores"."""

    def predict(self, observation):
        ratio = observation["gain"] / observation["cost"]
        return ratio / (ratio.max() or 1), None


policies = [BestGainPerCost(), "greedy", "random"]
results = baselines.evaluate("SatSelect-v0", policies, episodes=10, action_mode="scores")
for row in results.summary:
    low, high = row["interval"]
    print(f"{row['policy']:16} MSE {row['score']:6.1f} ({low:.1f} to {high:.1f})")
