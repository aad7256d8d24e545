"""The main job: replicating problems, each replication on a variant chosen before it begins."""
