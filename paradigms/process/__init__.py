"""The stimulus process: its pipe, its streams, and the blocks and trials that it runs."""
