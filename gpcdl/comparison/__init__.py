"""Whatever calls `fit`: cross-validation, baselines and the tables of the paper."""
