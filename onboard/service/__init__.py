"""The robot as a whole: commands, telemetry, changes of config, and what it stores."""
