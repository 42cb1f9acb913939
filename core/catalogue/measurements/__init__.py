"""From a table under our own names to the measurements that a setup fits."""
