"""The five tables of Kaya, Hibbard, Tanaka, Topcu and Hashemi, Automatica 171 (2025).

Each row is under the name of the policy that reruns it, with a column for each B or F.
"""

Rows = dict[str, tuple[float, ...]]

MRG_BUDGETS = (25, 50, 75, 100)
MRG_MSE: Rows = {
    "mrg:60": (17.73, 12.93, 10.78, 9.52),
    "mrg:120": (17.27, 12.82, 10.78, 9.52),
    "mrg:180": (17.33, 12.83, 10.75, 9.50),
    "mrg:240": (17.23, 12.81, 10.74, 9.51),
    "topk": (19.39, 13.52, 11.12, 9.74),
    "all": (6.89, 6.89, 6.89, 6.89),
}
MRG_SECONDS: Rows = {
    "mrg:60": (1.52, 1.59, 1.59, 1.58),
    "mrg:120": (2.93, 2.95, 3.03, 3.01),
    "mrg:180": (3.96, 3.96, 3.98, 3.96),
    "mrg:240": (4.33, 4.33, 4.39, 4.34),
}

DRG_FRACTIONS = (0.5, 0.7, 0.9)
DRG_COST: Rows = {
    "drg:60": (63.08, 99.29, 161.74),
    "drg:120": (62.64, 99.30, 161.47),
    "drg:180": (62.69, 99.24, 161.34),
    "drg:240": (62.89, 99.10, 161.24),
}
DRG_SECONDS: Rows = {
    "drg:60": (0.53, 0.86, 1.37),
    "drg:120": (1.08, 1.67, 2.64),
    "drg:180": (1.60, 2.50, 3.64),
    "drg:240": (2.00, 2.80, 3.96),
}

WSSA_BUDGETS = (10, 15, 20)
WSSA_SECONDS: Rows = {
    "wssa:15": (39.91, 77.56, 132.80),
    "wssa:30": (84.17, 159.74, 275.86),
    "wssa:45": (128.37, 265.39, 427.67),
    "wssa:240": (647.69, 1559.20, 2461.96),
}
