"""Where work runs, for reading and scanning alike: jobs, clusters, tasks and checkpoints."""
