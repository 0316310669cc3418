# metrics.csv and strips.png in the run's folder, which every logger writes.
kind: local
