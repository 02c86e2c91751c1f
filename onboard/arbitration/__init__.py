"""Who acts: goals link behaviors, and behaviors bid for mutexes."""
